// One connection to an endpoint: a viewer that gets the console's bytes and never a word of ours.
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { who, type Caller } from '../../access/caller';
import type { Viewer } from '../../mux/viewer';
import { within } from '../../os/pacing';
import { readAtOnce, writeAtOnce } from '../../os/sockets';
import { unacknowledgedBytes } from '../../os/dead-peers';
import type { Lingerer } from './next-client';

/** What a connection's bytes mean. */
export interface Dialect {
  /** Without it, output is sent as it is. */
  encode?(output: Buffer): Buffer;
  /** Nothing more is read until a promise that it returns has resolved. */
  receive(bytes: Buffer): Promise<void> | undefined;
}

// A client that has stopped sending may be waiting for a reply, or be gone: TCP does not say which.
// It is let go once the console has been quiet for this long.
const LINGER_MS = 5000;
// Scripts call again as soon as they have hung up, which can be before we have read that they did.
const SEAT_GRACE_MS = 1000;
const LAST_WORDS_MS = 1000;

export function rawDialect(client: Client): Dialect {
  return { receive: (bytes) => client.type(bytes) };
}

export class Client implements Lingerer {
  #dialect = rawDialect(this);
  #receiving: Promise<void> | undefined;
  #onRoom: (() => void) | undefined;
  #onSeat: (() => void) | undefined;
  #onChange = (): void => {};
  #isNew = true;
  #suspended = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #reported = new Set<string>();

  private constructor(
    readonly attachment: Attachment,
    readonly socket: Socket,
  ) {
    // Writing to a client that has sent a command and gone fails, and would lose the command.
    // Two turns of the event loop hold one round of reading.
    socket.cork();
    void nextTurn()
      .then(() => nextTurn())
      .then(() => socket.uncork());
  }

  /** The client takes the seat if it is free, and otherwise watches until its turn comes. */
  static attach(
    console: Console,
    caller: Caller,
    socket: Socket,
    from: { position: number },
  ): Client | 'denied' | 'no logins' {
    const viewer: Viewer = {
      caller,
      send: (bytes) => client.#send(bytes),
      sendAtOnce: (bytes) => (client.#dialect.encode ? 0 : writeAtOnce(socket, bytes)),
      notify: ({ type }) => {
        if (type === 'dropped') client.report('reads too slowly, and misses output');
        if (type === 'seated') client.#onSeat?.();
        return true;
      },
      ready: () => client.#onRoom?.(),
      evicted: () => client.hangUp(),
    };
    const attachment = console.attach(viewer, {
      wantsSeat: true,
      from,
      stalled: true,
      program: true,
      get blocking() {
        return console.spec.block;
      },
    });
    if (typeof attachment === 'string') return attachment;
    const client: Client = new Client(attachment, socket);
    return client;
  }

  get unconfirmed(): number {
    const { socket, attachment } = this;
    return attachment.backlog + socket.writableLength + unacknowledgedBytes(socket);
  }

  /** `onChange` is called when it stops sending, and again just before it leaves. */
  start(dialect: Dialect, onChange: () => void): void {
    const { socket } = this;
    this.#onChange = onChange;
    this.#dialect = dialect;
    socket.on('data', this.#receive).on('drain', () => this.#flow());
    socket.once('end', () => void this.#linger()).once('close', () => this.#leave());
    socket.resume();
    readAtOnce(socket);
    this.#flow();
  }

  /** A promise if the console has no room for more, which resolves when it has. */
  type(bytes: Buffer): Promise<void> | undefined {
    if (this.#isNew && this.attachment.isQueued) return this.#typeOnceSeated(bytes);
    this.#isNew = false;
    if (this.attachment.isQueued) this.report('is not the writer: its input is dropped');
    if (this.attachment.write(bytes)) return undefined;
    return new Promise((resolve) => (this.#onRoom = resolve));
  }

  /** Holds the console's output back at the client's wish. */
  suspend(suspended: boolean): void {
    this.#suspended = suspended;
    if (suspended) this.attachment.stall();
    this.#flow();
  }

  /** After a change to `noblock`: a client that is behind no longer holds the line up. */
  releaseLine(): void {
    const { attachment } = this;
    if (!this.#suspended && attachment.backlog > 0) attachment.resume();
  }

  /** Logs a thing once for this connection. */
  report(text: string): void {
    if (this.#reported.has(text)) return;
    this.#reported.add(text);
    this.attachment.console.journal.info(`${who(this.attachment.caller)} ${text}`);
  }

  hangUp(): void {
    this.#leave();
    if (this.socket.destroyed) return;
    this.socket.end(() => this.socket.destroy());
    this.#timer = setTimeout(() => this.socket.destroy(), LAST_WORDS_MS);
  }

  async #typeOnceSeated(bytes: Buffer): Promise<void> {
    this.#isNew = false;
    const seated = new Promise<void>((resolve) => (this.#onSeat = resolve));
    // As at the start: it may have gone already, and a failed write would end its wait.
    this.socket.cork();
    await within(SEAT_GRACE_MS, seated, undefined);
    const room = this.type(bytes);
    this.socket.uncork();
    await room;
  }

  #send(output: Buffer): boolean {
    return this.socket.write(this.#dialect.encode?.(output) ?? output);
  }

  #flow(): void {
    if (!this.#suspended && !this.socket.writableNeedDrain) this.attachment.resume();
  }

  readonly #receive = (bytes: Buffer): void => {
    const work = this.#dialect.receive(bytes);
    if (!work) return;
    this.socket.pause();
    this.#receiving = work.finally(() => this.socket.resume());
  };

  async #linger(): Promise<void> {
    this.#onChange();
    await this.#receiving;
    const { attachment, socket } = this;
    const { input, stream } = attachment.console;
    attachment.releaseSeat();
    const look = (): void => {
      const busy = (attachment.backlog > 0 && !this.#suspended) || socket.writableLength > 0;
      const quietMs = busy || !input.isEmpty ? 0 : Date.now() - stream.lastOutputAt;
      if (quietMs >= LINGER_MS) this.hangUp();
      else this.#timer = setTimeout(look, LINGER_MS - Math.max(0, quietMs));
    };
    if (socket.writable) this.#timer = setTimeout(look, LINGER_MS);
  }

  #leave(): void {
    this.#onChange();
    clearTimeout(this.#timer);
    this.attachment.detach();
    this.#onRoom?.();
  }
}
