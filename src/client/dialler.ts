// Makes connections that are ready for commands: greeted, encrypted and logged in.
import { ServerConnection, type ConnectionOptions, type ServerAddress } from './connection';
import { ClientError } from './failure';
import type { Encryptor, TlsFiles } from './tls';
import { readToken, type TokenOptions } from './token';

export interface PasswordRequest {
  readonly user: string;
  /** What the server calls itself. */
  readonly host: string;
  /** Counted from 1. */
  readonly attempt: number;
}

export interface DialOptions extends ConnectionOptions, TlsFiles, TokenOptions {
  readonly user: string;
  /** A function is asked up to three times, and gives up with undefined. */
  readonly password?: string | ((request: PasswordRequest) => Promise<string | undefined>);
  /** Over TCP only. With an authority given, `preferred` counts as `required`. */
  readonly tls: 'required' | 'preferred' | 'off';
}

const MAX_PASSWORD_ATTEMPTS = 3;
// Servers slow down on purpose after a wrong password, and PAM may wait for a second factor.
const PASSWORD_TIMEOUT_MS = 120_000;

export class Dialler {
  readonly #options: DialOptions;
  #encryptor: Encryptor | undefined;
  /** The last that a server took. A site's servers all ask, and the user should type it once. */
  #password: string | undefined;
  /** Those who were waiting their turn for the same server share it, and do not try again. */
  #refusal: { readonly server: string; readonly error: unknown } | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(options: DialOptions) {
    this.#options = options;
  }

  async dial(address: ServerAddress): Promise<ServerConnection> {
    const earlier = this.#refusal;
    const { connection, askedBy } = await this.#introduce(address);
    if (askedBy === undefined) return connection;
    // One at a time, so that prompts do not mix and the second server gets the first's password.
    const result = this.#turn.then(() => {
      const refusal = this.#refusal;
      if (refusal === earlier || refusal?.server !== connection.name)
        return this.#authenticate(connection, askedBy);
      connection.close();
      throw refusal.error;
    });
    this.#turn = result.catch(
      (error: unknown) => (this.#refusal = { server: connection.name, error }),
    );
    return result;
  }

  async #introduce(
    address: ServerAddress,
  ): Promise<{ connection: ServerConnection; askedBy?: string }> {
    const token = await readToken(this.#options);
    const connection = new ServerConnection(address, this.#options);
    try {
      const greeting = await connection.readLine();
      if (greeting !== 'ok') throw unwelcome(connection, greeting);
      if (!(await this.#encrypt(connection))) return await this.#introduce(address);
      if (token && (await showToken(connection, token))) return { connection };
      const reply = await connection.ask(`login ${this.#options.user}`);
      if (reply === 'ok') return { connection };
      if (reply.startsWith('passwd?'))
        return { connection, askedBy: reply.slice(7).trim() || connection.name };
      throw refusedLogin(connection, reply);
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** False if the connection was given up and has to be made again. */
  async #encrypt(connection: ServerConnection): Promise<boolean> {
    const { address } = connection;
    const { tls, caFile, caFolder } = this.#options;
    if ('path' in address || tls === 'off') return true;
    const { Encryptor, AuthoritiesNeeded } = await import('./tls');
    const encryptor = (this.#encryptor ??= new Encryptor(this.#options));
    if ((await connection.ask('ssl')) !== 'ok') {
      if (caFile ?? caFolder) {
        throw new ClientError(
          'encryption',
          `${connection.name}: the server has no TLS, so it cannot prove who it is`,
        );
      }
      if (tls === 'preferred') return true;
      throw new ClientError(
        'encryption',
        `${connection.name}: the server has no TLS (-U goes on without)`,
      );
    }
    try {
      await connection.upgrade((plain, signal) => encryptor.start(plain, address.host, signal));
      return true;
    } catch (error) {
      if (error instanceof AuthoritiesNeeded) return false;
      throw error;
    }
  }

  async #authenticate(first: ServerConnection, host: string): Promise<ServerConnection> {
    const { user, password: source, timeoutMs } = this.#options;
    const limit = typeof source === 'function' ? MAX_PASSWORD_ATTEMPTS : 1;
    let connection = first;
    let known = this.#password;
    try {
      for (let attempt = 0; ; known = undefined) {
        if (known === undefined) attempt++;
        const password =
          known ?? (typeof source === 'function' ? await source({ user, host, attempt }) : source);
        if (password === undefined) {
          const problem =
            attempt > 1 ? 'invalid password' : `${user} needs a password, and none was given`;
          throw new ClientError('password', `${connection.name}: ${problem}`);
        }
        connection.sendLine(password, '(password)');
        const reply = await connection.readLine(Math.max(timeoutMs, PASSWORD_TIMEOUT_MS));
        if (reply === 'ok') {
          this.#password = password;
          return connection;
        }
        if (attempt >= limit || password === source || !reply.startsWith('invalid password')) {
          throw new ClientError('password', `${connection.name}: ${reply}`);
        }
        connection.close();
        const next = await this.#introduce(connection.address);
        connection = next.connection;
        if (next.askedBy === undefined) return connection;
      }
    } catch (error) {
      connection.close();
      throw error;
    }
  }
}

function refusedLogin({ name }: ServerConnection, reply: string): ClientError {
  if (reply === 'invalid token')
    return new ClientError(
      'password',
      `${name}: invalid token: it is unknown there, or has expired`,
    );
  const cause = /encryption|certificate/.test(reply) ? 'encryption' : 'refused';
  return new ClientError(cause, `${name}: ${reply}`);
}

/** False for a server that knows no tokens, such as conserver's own. */
async function showToken(connection: ServerConnection, token: string): Promise<boolean> {
  connection.sendLine(`token ${token}`, 'token (hidden)');
  const reply = await connection.readLine();
  if (reply !== 'ok' && reply !== 'unknown command') throw refusedLogin(connection, reply);
  return reply === 'ok';
}

function unwelcome({ name }: ServerConnection, greeting: string): ClientError {
  if (/refused|too many|try again/.test(greeting))
    return new ClientError('refused', `${name}: ${greeting}`);
  return new ClientError(
    'protocol',
    `${name}: this is no console server; it says "${greeting.slice(0, 80)}"`,
  );
}
