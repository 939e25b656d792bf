// An attached console as a byte stream, for programs: every byte value passes, and none is a command.
import { Duplex } from 'node:stream';
import type { Connection } from './connection';
import { ClientError } from './failure';
import { DEFAULT_ESCAPE, type Welcome } from './handshake';
import { ReplyFilter } from './reply-filter';

const ESCAPE = DEFAULT_ESCAPE.toString('latin1');
const QUOTED = '\\005';
const QUOTE_REPLY = `[quote ${QUOTED}]`;
// A break string may hold many pauses of up to a second.
const BREAK_TIMEOUT_MS = 60_000;

/**
 * Reading gives the console's output, and the server's notices in square brackets, and ends when
 * the server closes. `end()` detaches once all that was written has been taken.
 */
export class Attachment extends Duplex {
  /** As it was on attaching: up, down, initializing and so on. */
  readonly state: string;
  /** Whether we got the writer's seat on attaching. Without it, writing is an error. */
  readonly hasSeat: boolean;
  readonly motd: string;
  readonly #connection: Connection;
  readonly #filter = new ReplyFilter();
  readonly #over = new AbortController();

  constructor(connection: Connection, welcome: Welcome) {
    super({ allowHalfOpen: false });
    this.#connection = connection;
    this.state = welcome.state;
    this.hasSeat = welcome.writable;
    this.motd = welcome.motdNotice.replace(/^\[-- MOTD -- |\]$/g, '');
  }

  /** Sends a break, by default the console's own. The answer comes only while the output is read. */
  async sendBreak(slot = '0'): Promise<void> {
    if (!/^[0-9a-z]$/.test(slot)) throw new RangeError('a break slot is one of 0-9 and a-z');
    this.#needSeat();
    const reply = await new Promise<string>((resolve) => {
      const timer = setTimeout(finish, BREAK_TIMEOUT_MS, 'no answer');
      const { signal } = this.#over;
      function finish(text: unknown): void {
        clearTimeout(timer);
        signal.removeEventListener('abort', finish);
        resolve(typeof text === 'string' ? text : 'the connection is closed');
      }
      signal.addEventListener('abort', finish);
      if (signal.aborted) finish(undefined);
      // Through the stream, so that the break keeps its place among the bytes written.
      const marker = Buffer.from(`${ESCAPE}l${slot}`, 'latin1');
      this.#commands.set(marker, () =>
        this.#filter.expect({
          start: '[halt ',
          isWhole: (text) => {
            if (text.endsWith('[y/N] ')) void this.#connection.write(Buffer.from('y'));
            if (text.endsWith('\r\n')) finish(text.trim());
            return text.endsWith('\r\n');
          },
        }),
      );
      if (this.writable) this.write(marker);
    });
    if (!reply.endsWith('sent]'))
      throw new ClientError('refused', `the break was not sent: ${reply}`);
  }

  /** Chunks that are escapes and not data, each with what to do as it goes out. */
  readonly #commands = new WeakMap<Buffer, () => void>();

  #needSeat(): void {
    if (!this.hasSeat) throw new ClientError('refused', 'this attachment only watches');
  }

  override _read(): void {
    void this.#pull();
  }

  async #pull(): Promise<void> {
    for (let frame = await this.#connection.read(); frame; frame = await this.#connection.read()) {
      const data = typeof frame === 'string' ? undefined : this.#filter.push(frame);
      if (data?.length) return void this.push(data);
    }
    this.#over.abort();
    this.push(this.#filter.flush());
    this.push(null);
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    if (!this.hasSeat) return done(new ClientError('refused', 'this attachment only watches'));
    const prepare = this.#commands.get(chunk);
    prepare?.();
    void this.#connection.write(prepare ? chunk : this.#quote(chunk)).then(() => done());
  }

  /** The server would take ^E for the start of a command, or hold it until the next byte. */
  #quote(chunk: Buffer): Buffer {
    if (!chunk.includes(0x05)) return chunk;
    const text = chunk.toString('latin1').replaceAll('\x05', () => {
      this.#filter.expect({ start: QUOTE_REPLY, isWhole: () => true });
      return ESCAPE + QUOTED;
    });
    return Buffer.from(text, 'latin1');
  }

  override _final(done: () => void): void {
    this.#filter.expect({ start: '[disconnect]\r\n', isWhole: () => true });
    void this.#connection.write(Buffer.from(`${ESCAPE}.`, 'latin1')).then(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#over.abort();
    this.#connection.close();
    done(error);
  }
}
