// An attached console as a byte stream, for programs: every byte value passes, and none is a command.
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from './connection';
import { ClientError } from './failure';
import { DEFAULT_ESCAPE, type Welcome } from './handshake';
import { ReplyFilter } from './reply-filter';

const ESCAPE = DEFAULT_ESCAPE.toString('latin1');
const QUOTED = '\\005';
const QUOTE_REPLY = `[quote ${QUOTED}]`;
// A break string may hold many pauses of up to a second.
const BREAK_TIMEOUT_MS = 60_000;

function explainNoSeat(notice: string): string {
  const writer = /^\[no, (.*) is attached/.exec(notice)?.[1];
  if (writer) return `${writer} has the seat`;
  return notice.includes('read-only') ? 'the console is read-only for you' : 'you only watch';
}

/**
 * Reading gives the console's output, and the server's notices in square brackets, and ends when
 * the server closes. `end()` detaches once all that was written has been taken.
 */
export class Attachment extends Duplex {
  /** As it was on attaching: up, down, initializing and so on. */
  readonly state: string;
  /** Whether we got the writer's seat on attaching. Without it, writing is an error. */
  readonly hasSeat: boolean;
  /** Empty with the seat. */
  readonly whyNoSeat: string;
  readonly motd: string;
  readonly #connection: Connection;
  readonly #filter = new ReplyFilter();
  readonly #over = new AbortController();
  /** Chunks that are a break's escape and not data, each with whoever waits for the reply. */
  readonly #breaks = new WeakMap<Buffer, (reply: string) => void>();

  constructor(connection: Connection, welcome: Welcome) {
    super({ allowHalfOpen: false });
    this.#connection = connection;
    this.state = welcome.state;
    this.hasSeat = welcome.writable;
    this.whyNoSeat = welcome.writable ? '' : explainNoSeat(welcome.seatNotice);
    this.motd = welcome.motdNotice.replace(/^\[-- MOTD -- |\]$/g, '');
  }

  /** Sends a break, by default the console's own. The answer comes only while the output is read. */
  async sendBreak(slot = '0'): Promise<void> {
    if (!/^[0-9a-z]$/.test(slot)) throw new RangeError('a break slot is one of 0-9 and a-z');
    if (!this.hasSeat) throw new ClientError('refused', this.whyNoSeat);
    if (!this.writable) throw new ClientError('unreachable', 'the connection is closed');
    const escape = Buffer.from(`${ESCAPE}l${slot}`, 'latin1');
    const reply = await new Promise<string>((resolve) => {
      this.#breaks.set(escape, resolve);
      // Through the stream, so that the break keeps its place among the bytes written.
      this.write(escape, () => resolve('no answer'));
    });
    if (!reply.endsWith('sent]'))
      throw new ClientError('refused', `the break was not sent: ${reply}`);
  }

  /** Nothing may follow before the reply: the server may ask first, and would take it as the answer. */
  async #break(escape: Buffer): Promise<string> {
    const reply = new Promise<string>((resolve) => {
      const isWhole = (text: string): boolean => {
        if (/\[y\/N\] $/.test(text)) void this.#connection.write(Buffer.from('y'));
        if (text.endsWith('\r\n')) resolve(text.trim());
        return text.endsWith('\r\n');
      };
      this.#filter.expect({ start: '[halt ', isWhole });
    });
    await this.#connection.write(escape);
    const answered = new AbortController();
    const signal = AbortSignal.any([answered.signal, this.#over.signal]);
    const silence = sleep(BREAK_TIMEOUT_MS, 'no answer', { signal }).catch(() => 'no answer');
    return Promise.race([reply, silence]).finally(() => answered.abort());
  }

  override _read(): void {
    void this.#pull();
  }

  async #pull(): Promise<void> {
    for (let frame = await this.#connection.read(); frame; frame = await this.#connection.read()) {
      const data = Buffer.isBuffer(frame) ? this.#filter.push(frame) : undefined;
      if (data?.length) return void this.push(data);
    }
    this.#over.abort();
    this.push(this.#filter.flush());
    this.push(null);
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    if (!this.hasSeat) return done(new ClientError('refused', this.whyNoSeat));
    const onReply = this.#breaks.get(chunk);
    const sent = onReply
      ? this.#break(chunk).then(onReply)
      : this.#connection.write(this.#quote(chunk));
    void sent.then(() => done());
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
