// Where the console protocol listens.
import { consolePortOf } from '../../config/listening';
import type { Connection, Listener } from '../listeners';
import type { Site } from '../site';

// A script may send all its commands and close its side before it reads the answers.
const OPTIONS = { allowHalfOpen: true };

export class Listening<State> {
  /** The TCP port, or 0 without one. */
  port = 0;
  readonly #listeners: Listener[] = [];

  constructor(
    private readonly site: Site,
    private readonly accept: (connection: Connection<State>) => void,
  ) {}

  /** Opens every listener or none. */
  async open(): Promise<void> {
    const { listeners, settings } = this.site;
    const [address, path] = [consolePortOf(settings), settings.socket];
    try {
      if (address) {
        const listener = await listeners.listen(address, this.accept, { ...OPTIONS, way: 'port' });
        this.#listeners.push(listener);
        if ('port' in listener.address) this.port = listener.address.port;
      }
      if (path !== undefined)
        this.#listeners.push(
          await listeners.listen({ path }, this.accept, { ...OPTIONS, way: 'socket' }),
        );
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#listeners.splice(0).map((listener) => listener.close()));
  }
}
