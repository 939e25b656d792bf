// A site's consoles for programs: their status, a byte stream to one, and messages to their users.
import { DEFAULT_SOCKET } from '../config/address';
import type { HistoryEntry, HistoryQuery } from '../config/history';
import { CONSERVER_PORT } from '../config/port-numbers';
import { parseInfo, type ConsoleInfo } from '../wire/conserver/info';
import { Attachment } from './attachment';
import type { ServerAddress } from './connection';
import type { DialOptions } from './dialler';
import { parseTime } from '../config/time-text';
import { ClientError } from './failure';
import { DEFAULT_ESCAPE, type AttachMode, type HandshakeOptions } from './handshake';
import { readHistory, type HistoryHooks } from './history';
import { join, type Joined } from './join';
import {
  list,
  Masters,
  type MasterOutcome,
  type WhichMasters,
  type MastersOptions,
} from './masters';
import type { Rejoin } from './resume';
import { tokenOfEnvironment } from './token';
import { ownUserName } from './user';

export interface ClientOptions extends Partial<DialOptions> {
  /** By default the local server's socket. */
  readonly server?: ServerAddress;
}

export interface AttachOptions {
  /** `attach` by default. */
  readonly mode?: AttachMode;
  /** Start at this position of the console's output, and not at its end. */
  readonly from?: number;
  /** The `epoch` that `from` was counted in, so that a count that has begun anew is noticed. */
  readonly epoch?: string;
  /** Start at this time: a date, or a text such as `-5m`. */
  readonly since?: Date | string;
}

export interface HistoryOptions
  extends
    Omit<HistoryQuery, 'since' | 'until' | 'timed' | 'recent'>,
    Omit<HistoryHooks, 'onStart'> {
  /** A text is read as `gettyplex log` reads it. */
  readonly since?: Date | string;
  readonly until?: Date | string;
}

export interface ConsoleStatus extends ConsoleInfo {
  /** The host or socket at which we reached its server. */
  readonly server: string;
}

export interface SiteStatus {
  readonly consoles: ConsoleStatus[];
  /** The masters that did not answer. */
  readonly failures: ClientError[];
}

// Long enough for a server whose resolver has to give up on our address first.
const TIMEOUT_MS = 15_000;

const timeOf = (time: Date | string | undefined): number | undefined =>
  typeof time === 'string' ? parseTime(time) : time?.getTime();

export function mastersOptions(options: ClientOptions): MastersOptions {
  const server = options.server ?? { path: DEFAULT_SOCKET };
  const hasSecret = typeof (options.token ?? options.tokenFile ?? options.password) === 'string';
  return {
    ...options,
    ...(!hasSecret && tokenOfEnvironment()),
    server,
    port: 'port' in server ? server.port : CONSERVER_PORT,
    followRedirects: true,
    user: options.user ?? ownUserName(),
    tls: options.tls ?? 'required',
    timeoutMs: options.timeoutMs ?? TIMEOUT_MS,
  };
}

function parseStatus(server: string, text: Buffer): ConsoleStatus[] {
  const records = text.toString().split('\r\n').filter(Boolean);
  return records.map((record) => {
    const info = parseInfo(record);
    if (!info)
      throw new ClientError(
        'protocol',
        `${server}: cannot read the status "${record.slice(0, 200)}"`,
      );
    return { ...info, server };
  });
}

export function failuresOf(outcomes: readonly MasterOutcome<unknown>[]): ClientError[] {
  return outcomes.flatMap((outcome) => ('error' in outcome ? [outcome.error] : []));
}

export async function readStatus(
  masters: Masters,
  reach: WhichMasters,
  name?: string,
): Promise<SiteStatus> {
  if (name !== undefined) {
    const { server, text } = await masters.about('info', name);
    return { consoles: parseStatus(server, text), failures: [] };
  }
  const outcomes = await masters.eachGroup(reach, async (connection) =>
    parseStatus(connection.name, await list(connection, 'info')),
  );
  const consoles = outcomes.flatMap((outcome) =>
    'value' in outcome
      ? outcome.value.flat().map((info) => ({ ...info, server: outcome.server }))
      : [],
  );
  return { consoles, failures: failuresOf(outcomes) };
}

interface JoinOptions extends Omit<HandshakeOptions, 'escape'> {
  readonly stripHigh?: boolean;
  /** Wait for a server that has gone, and go on where the output stopped. */
  readonly resumes?: boolean;
}

export async function attachTo(
  masters: Masters,
  name: string,
  options: JoinOptions,
): Promise<Attachment> {
  const attach = async (changes?: Partial<HandshakeOptions>): Promise<Joined> =>
    join(await masters.call(name), {
      ...options,
      follow: { ...options.follow, echoes: true },
      ...changes,
      escape: DEFAULT_ESCAPE,
    });
  const { feed, welcome } = await attach();
  // Whoever has taken the seat meanwhile keeps it.
  const mode = options.mode === 'spy' ? 'spy' : 'attach';
  const again: Rejoin = (follow) => attach({ mode, follow });
  return new Attachment(feed, welcome, options.resumes ? again : undefined);
}

/** Speaks to gettyplex and to conserver. Every failure is a `ClientError`. It holds nothing open. */
export class ConsoleClient {
  readonly #masters: Masters;

  constructor(options: ClientOptions = {}) {
    this.#masters = new Masters(mastersOptions(options));
  }

  /** Of every console of the site, or of the one that is named. */
  status(name?: string): Promise<SiteStatus> {
    return readStatus(this.#masters, 'site', name);
  }

  async attach(name: string, options: AttachOptions = {}): Promise<Attachment> {
    const { mode = 'attach', from, epoch, since } = options;
    return attachTo(this.#masters, name, { mode, follow: { from, epoch, since: timeOf(since) } });
  }

  /**
   * The past of consoles or patterns, merged by time. A name that fits nothing, or a master that
   * fails, is thrown after the last entry.
   */
  async *history(
    names: string | readonly string[],
    options: HistoryOptions = {},
  ): AsyncGenerator<HistoryEntry> {
    const { signal, onNote, since, until, ...rest } = options;
    const query = { ...rest, since: timeOf(since), until: timeOf(until) };
    yield* readHistory(this.#masters, [names].flat(), query, { signal, onNote });
  }
}
