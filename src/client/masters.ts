// Finds the way among a site's servers: to one console, to every master, or to every group.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../config/address';
import { didYouMean } from '../config/text';
import { parseInfo } from '../wire/conserver/info';
import { parseReferrals, type Referral } from '../wire/conserver/referrals';
import type { ServerConnection, ServerAddress } from './connection';
import { Dialler, type DialOptions } from './dialler';
import { ClientError } from './failure';
import type { Called } from './join';

export interface MastersOptions extends DialOptions {
  /** The server to ask first. */
  readonly server: ServerAddress;
  /** The port of the other masters. */
  readonly port: number;
  /** False keeps every connection on `server`. */
  readonly followRedirects: boolean;
  /** What to add to the message when nothing listens at `server`. */
  readonly adviceIfAbsent?: string;
}

/** What one master answered, or why it did not. `server` is its host, or the socket's path. */
export type MasterOutcome<T> =
  | { readonly server: string; readonly value: T }
  | { readonly server: string; readonly error: ClientError };

/** Which masters to ask. */
export type WhichMasters = 'site' | 'first';

// As in the stock client.
const MAX_REDIRECTS = 10;
// A master that is slow to list its consoles must not hold up the news that a name is wrong.
const SUGGESTION_PATIENCE_MS = 3000;

const serverName = (address: ServerAddress): string =>
  'path' in address ? address.path : address.host;

function isNobodyThere(error: unknown): error is ClientError {
  const cause = error instanceof ClientError ? error.cause : undefined;
  return cause instanceof Error && 'code' in cause && cause.code === 'ECONNREFUSED';
}

export class Masters {
  readonly #options: MastersOptions;
  readonly #dialler: Dialler;
  readonly #closed = new AbortController();

  constructor(options: MastersOptions) {
    this.#options = options;
    const { signal } = this.#closed;
    setMaxListeners(0, signal);
    options.signal?.addEventListener('abort', () => this.close(), { signal });
    if (options.signal?.aborted) this.close();
    this.#dialler = new Dialler({ ...options, signal });
  }

  /** Ends every connection, so that the program can. */
  close(): void {
    this.#closed.abort();
  }

  get isLocal(): boolean {
    return 'path' in this.#options.server;
  }

  #follow(from: ServerConnection, { host, port }: Referral): ServerAddress {
    const { address } = from;
    if ('path' in address) {
      if (host === undefined) return address;
      return { host, port: port ?? this.#options.port };
    }
    // A stock server names itself by number, which its certificate would not match.
    const same =
      host === undefined ||
      [host, host.replace(/^::ffff:/i, '')].includes(from.remoteAddress ?? '');
    return same
      ? { host: address.host, port: port ?? address.port }
      : { host, port: port ?? this.#options.port };
  }

  #dial(address: ServerAddress): Promise<ServerConnection> {
    const { server, followRedirects, adviceIfAbsent } = this.#options;
    if (formatAddress(address) === formatAddress(server)) {
      return this.#dialler.dial(address).catch((error: unknown) => {
        if (!adviceIfAbsent || !isNobodyThere(error)) throw error;
        throw new ClientError('unreachable', error.message + adviceIfAbsent, error.cause);
      });
    }
    if (followRedirects) return this.#dialler.dial(address);
    const problem = `${serverName(address)} is another server, which cannot be reached from here`;
    return Promise.reject(new ClientError('refused', problem));
  }

  /** A connection to the first server, or to a master that it has named. */
  dial(via?: {
    readonly from: ServerConnection;
    readonly host: string;
  }): Promise<ServerConnection> {
    return this.#dial(via ? this.#follow(via.from, { host: via.host }) : this.#options.server);
  }

  /** Runs `use` on a connection, a new one unless `open` is given, and closes it. */
  async #with<T>(
    address: ServerAddress,
    use: (connection: ServerConnection) => Promise<T>,
    open?: ServerConnection,
  ): Promise<T> {
    const connection = open ?? (await this.#dial(address));
    try {
      return await use(connection);
    } finally {
      connection.close();
    }
  }

  async #referrals(connection: ServerConnection, command: string): Promise<ServerAddress[]> {
    const reply = await connection.ask(command);
    const referrals = parseReferrals(reply);
    if (!referrals) throw new ClientError('refused', `${connection.name}: ${reply}`);
    const addresses = referrals.map((referral) => this.#follow(connection, referral));
    return [...new Map(addresses.map((address) => [formatAddress(address), address])).values()];
  }

  /** Asks the masters side by side. Throws only if the first cannot be reached. */
  eachMaster<T>(
    reach: WhichMasters,
    ask: (connection: ServerConnection) => Promise<T>,
  ): Promise<MasterOutcome<T>[]> {
    return this.#with(this.#options.server, async (first) => {
      const everywhere = reach === 'site' && this.#options.followRedirects;
      const masters = everywhere ? await this.#referrals(first, 'master') : [first.address];
      return Promise.all(
        masters.map(async (address) => {
          const server = serverName(address);
          const open = formatAddress(address) === first.name ? first : undefined;
          try {
            return { server, value: await this.#with(address, ask, open) };
          } catch (error) {
            if (!(error instanceof ClientError)) throw error;
            return { server, error };
          }
        }),
      );
    });
  }

  /** The same for commands that a stock server leaves to the processes that hold its consoles. */
  eachGroup<T>(
    reach: WhichMasters,
    ask: (connection: ServerConnection) => Promise<T>,
  ): Promise<MasterOutcome<T[]>[]> {
    return this.eachMaster(reach, async (master) => {
      const values: T[] = [];
      for (const group of await this.#referrals(master, 'groups')) {
        values.push(
          await this.#with(group, ask, formatAddress(group) === master.name ? master : undefined),
        );
      }
      return values;
    });
  }

  /** Follows redirects until a server attaches us.  */
  async call(name: string): Promise<Called> {
    let address = this.#options.server;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const connection = await this.#dial(address);
      const step = await this.#call(connection, name).catch((error: unknown) => {
        connection.close();
        throw error;
      });
      if (typeof step === 'string') return { connection, reply: step };
      connection.close();
      address = step;
    }
    throw tooDeep(name);
  }

  async #call(connection: ServerConnection, name: string): Promise<string | ServerAddress> {
    const reply = await connection.ask(`call ${name}`);
    if (reply.startsWith('[')) return reply;
    const [referral] = parseReferrals(reply) ?? [];
    if (referral) {
      connection.sendLine('exit');
      return this.#follow(connection, referral);
    }
    if (reply === 'the server is stopping')
      throw new ClientError('unreachable', `${connection.name}: ${reply}`);
    const { text } = await connection.finish();
    const isUnknown = /not found|no such console/.test(reply);
    let advice = isUnknown ? await this.#suggest(name) : '';
    if (reply.endsWith('permission denied'))
      advice = ` for ${(this.#options.token ?? this.#options.tokenFile) ? "the token's user, or the token is for other consoles" : this.#options.user}: the console's "rw" (to type) or "ro" (to watch) must name this user`;
    throw new ClientError(
      isUnknown || reply.startsWith('ambiguous') ? 'not-found' : 'refused',
      `${serverName(connection.address)}: ${reply}${advice}\n${text.toString()}`,
    );
  }

  /** For the end of a message about a name that no console has. */
  async #suggest(name: string): Promise<string> {
    const names: string[] = [];
    const gather = async (connection: ServerConnection): Promise<void> => {
      for (const record of (await list(connection, 'info')).toString().split('\r\n')) {
        const info = parseInfo(record);
        if (info) names.push(info.name, ...info.aliases);
      }
    };
    const patience = sleep(SUGGESTION_PATIENCE_MS, undefined, { ref: false });
    await Promise.race([this.eachGroup('site', gather).catch(() => {}), patience]);
    return didYouMean(name, names);
  }

  /** The reply to a status command about one console, which `call` would attach to and wake. */
  async about(command: string, name: string): Promise<{ server: string; text: Buffer }> {
    let address = this.#options.server;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const ask = (line: string): Promise<Buffer> =>
        this.#with(address, (connection) => list(connection, line));
      // Only `info` is sure to say something about a console that the server has.
      const info = await ask(`info ${name}`);
      if (info.toString().split('\r\n').some(parseInfo)) {
        return {
          server: serverName(address),
          text: command === 'info' ? info : await ask(`${command} ${name}`),
        };
      }
      const step = await this.#with(address, (connection) => this.#call(connection, name));
      if (typeof step === 'string')
        return { server: serverName(address), text: await ask(`${command} ${name}`) };
      address = step;
    }
    throw tooDeep(name);
  }
}

function tooDeep(name: string): ClientError {
  return new ClientError(
    'protocol',
    `the servers send "${name}" round in a circle: check its "master"`,
  );
}

/** The reply to a command that has any number of lines. It uses the connection up. */
export async function list(connection: ServerConnection, command: string): Promise<Buffer> {
  connection.sendLine(command);
  const { text, complete } = await connection.finish();
  if (!complete) throw connection.endReason();
  return text;
}
