// The client's commands that ask or tell the servers something and do not attach.
import { failuresOf, readStatus, type ConsoleStatus } from './client';
import type { ServerConnection } from './connection';
import { ClientError } from './failure';
import { list, type MasterOutcome, type WhichMasters, type Masters } from './masters';

export type Listing = 'hosts' | 'group' | 'examine' | 'info';
export type MasterCommand = 'version' | 'pid' | 'quit' | 'reconfig' | 'up' | 'newlogs';

export type Query = { readonly reach: WhichMasters } & (
  | { readonly kind: 'listing'; readonly listing: Listing; readonly name?: string }
  | { readonly kind: 'master'; readonly command: MasterCommand }
  | { readonly kind: 'message'; readonly target?: string; readonly text: string }
  | { readonly kind: 'disconnect'; readonly target: string }
);

/** What the masters that answered said, and why the others did not. */
export interface QueryResult {
  /** As the stock client prints it; empty where only JSON was asked for. */
  readonly text: Buffer;
  readonly records: readonly object[];
  readonly failures: readonly ClientError[];
}

// The columns of the other listings cut names short, so their JSON comes from `info` too.
const RECORDS: Readonly<Record<Listing, (status: ConsoleStatus) => object[]>> = {
  info: (status) => [status],
  hosts: ({ name, server, state, users }) => {
    const writer = users.find(({ mode }) => mode === 'attached');
    const spies = users.filter(({ mode }) => mode !== 'attached').length;
    return [
      { name, server, state, writer: writer ? `${writer.user}@${writer.host}` : null, spies },
    ];
  },
  group: ({ name, server, users }) => users.map((user) => ({ console: name, server, ...user })),
  examine: ({ name, server, type, target, baud, parity, protocol }) => [
    { name, server, type, target, baud, parity, protocol },
  ],
};

function successes<T>(outcomes: readonly MasterOutcome<T>[]): { server: string; value: T }[] {
  return outcomes.filter((outcome) => 'value' in outcome);
}

async function demand(
  connection: ServerConnection,
  command: string,
  success: RegExp,
): Promise<string> {
  const reply = await connection.ask(command);
  if (!success.test(reply)) throw new ClientError('refused', `${connection.name}: ${reply}`);
  await connection.finish();
  return reply;
}

async function listing(
  masters: Masters,
  { listing, name, reach }: Query & { kind: 'listing' },
  json: boolean,
): Promise<QueryResult> {
  if (json) {
    const { consoles, failures } = await readStatus(masters, reach, name);
    return { text: Buffer.alloc(0), records: consoles.flatMap(RECORDS[listing]), failures };
  }
  if (name !== undefined)
    return { text: (await masters.about(listing, name)).text, records: [], failures: [] };
  const outcomes = await masters.eachGroup(reach, (connection) => list(connection, listing));
  const text = Buffer.concat(successes(outcomes).flatMap(({ value }) => value));
  return { text, records: [], failures: failuresOf(outcomes) };
}

async function toMasters(
  masters: Masters,
  command: MasterCommand,
  reach: WhichMasters,
): Promise<QueryResult> {
  const success = command === 'version' ? /^version/ : command === 'pid' ? /^\d+$/ : /^ok/;
  const outcomes = await masters.eachMaster(reach, (connection) =>
    demand(connection, command, success),
  );
  const replies = successes(outcomes);
  const lines = replies.map(
    ({ server, value }) => `${reach === 'site' ? `${server}: ` : ''}${value}\r\n`,
  );
  const records = replies.map(({ server, value }) => {
    if (command === 'pid') return { server, pid: Number(value) };
    if (command === 'version') return { server, version: value.replace(/^version `|'$/g, '') };
    return { server, reply: value };
  });
  return { text: Buffer.from(lines.join('')), records, failures: failuresOf(outcomes) };
}

async function disconnect(
  masters: Masters,
  target: string,
  reach: WhichMasters,
): Promise<QueryResult> {
  const outcomes = await masters.eachGroup(reach, async (connection) =>
    Number(/\d+/.exec(await demand(connection, `disconnect ${target}`, /^ok/))?.[0] ?? 0),
  );
  const sum = (counts: number[]): number => counts.reduce((a, b) => a + b, 0);
  const records = successes(outcomes).map(({ server, value }) => ({
    server,
    disconnected: sum(value),
  }));
  const total = sum(records.map(({ disconnected }) => disconnected));
  const text =
    records.length > 0 ? `disconnected ${total} ${total === 1 ? 'user' : 'users'}\n` : '';
  return { text: Buffer.from(text), records, failures: failuresOf(outcomes) };
}

async function message(
  masters: Masters,
  { target, text, reach }: Query & { kind: 'message' },
): Promise<QueryResult> {
  const command = `${target === undefined ? 'broadcast' : `textmsg ${target}`} ${text.replace(/[\r\n]+/g, ' ')}`;
  const outcomes = await masters.eachGroup(reach, (connection) =>
    demand(connection, command, /^ok/),
  );
  const records = successes(outcomes).map(({ server }) => ({ server, reply: 'ok' }));
  return { text: Buffer.alloc(0), records, failures: failuresOf(outcomes) };
}

export function runQuery(masters: Masters, query: Query, json: boolean): Promise<QueryResult> {
  switch (query.kind) {
    case 'listing':
      return listing(masters, query, json);
    case 'master':
      return toMasters(masters, query.command, query.reach);
    case 'message':
      return message(masters, query);
    case 'disconnect':
      return disconnect(masters, query.target, query.reach);
  }
}
