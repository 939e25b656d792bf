// Where the console protocol listens.
import { isIP } from 'node:net';
import { CONSERVER_PORT } from '../../config/services';
import { addressesOf } from '../../access/hosts';
import type { Connection, Listener } from '../listeners';
import type { Site } from '../site';
import { errorCode } from '../../os/libc';

// A script may send all its commands and close its side before it reads the answers.
const OPTIONS = { allowHalfOpen: true };

/** A name stands for all its addresses. One that has none is left for the listener to report. */
async function hostsOf(host: string | undefined): Promise<(string | undefined)[]> {
  const addresses = host === undefined || isIP(host) ? [] : await addressesOf(host).catch(() => []);
  return addresses.length > 0 ? [...new Set(addresses)] : [host];
}

export class Listening {
  /** The TCP port, or 0 without one. */
  port = 0;
  readonly #listeners: Listener[] = [];

  constructor(
    private readonly site: Site,
    private readonly accept: (connection: Connection) => void,
  ) {}

  /** Opens every listener or none. */
  async open(): Promise<void> {
    const { config, tcp, port, socket } = this.site.settings;
    try {
      if (tcp && (config !== undefined || port !== undefined))
        await this.#openTcp(port ?? CONSERVER_PORT);
      if (socket !== undefined)
        this.#listeners.push(
          await this.site.listeners.listen({ path: socket }, this.accept, OPTIONS),
        );
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#listeners.splice(0).map((listener) => listener.close()));
  }

  async #openTcp(port: number): Promise<void> {
    let failure: unknown;
    for (const host of await hostsOf(this.site.settings.listenHost)) {
      try {
        const address = { host, port: this.port || port };
        const listener = await this.site.listeners.listen(address, this.accept, OPTIONS);
        this.#listeners.push(listener);
        if ('port' in listener.address) this.port = listener.address.port;
      } catch (error) {
        // `localhost` is often ::1 too on a machine that has no IPv6.
        const code = error instanceof Error ? errorCode(error.cause) : undefined;
        if (code === 'EADDRINUSE' || code === 'EACCES') throw error;
        failure ??= error;
      }
    }
    if (this.port === 0) throw failure;
  }
}
