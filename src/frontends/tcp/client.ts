// One connection to an endpoint: a viewer that gets the console's bytes and never a word of ours.
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { who, type Caller } from '../../access/caller';
import type { ViewerPlace, Viewer } from '../../mux/viewer';
import { Once } from '../../os/once';
import { readAtOnce, writerAtOnce } from '../../os/sockets';
import { unacknowledgedBytes } from '../../os/dead-peers';
import { linger } from './linger';
import type { Lingerer } from './kept-output';
import { SeatClaim } from './seat-claim';

/** What a connection's bytes mean. */
export interface EndpointProtocol {
  /** Without it, output is sent as it is. */
  encode?(output: Buffer): Buffer;
  /** Nothing more is read until a promise that it returns has resolved. */
  receive(bytes: Buffer): Promise<void> | undefined;
}

/** What a client is to the next program of this process. */
export interface EndpointClientState {
  readonly place: ViewerPlace;
  readonly isSuspended: boolean;
}

const LAST_WORDS_MS = 1000;

export function rawProtocol(client: EndpointClient): EndpointProtocol {
  return { receive: (bytes) => client.type(bytes) };
}

export class EndpointClient implements Lingerer {
  readonly seat: SeatClaim;
  #protocol = rawProtocol(this);
  #receiving: Promise<void> | undefined;
  #onRoom: (() => void) | undefined;
  #onChange = (): void => {};
  /** Where the console's output stood at its last write. */
  #typedAt: number | undefined;
  #suspended = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #reported = new Once();

  private constructor(
    readonly attachment: Attachment<Console>,
    readonly socket: Socket,
  ) {
    this.seat = new SeatClaim(attachment, socket, (text) => this.report(text));
    // Writing to a client that has sent a command and gone fails, and would lose the command.
    // Two turns of the event loop hold one round of reading.
    socket.cork();
    void nextTurn()
      .then(() => nextTurn())
      .then(() => socket.uncork());
  }

  /** Undefined if the console does not let it in. */
  static attach(
    console: Console,
    caller: Caller,
    socket: Socket,
    from: { position: number },
    resumed?: EndpointClientState,
  ): EndpointClient | undefined {
    const writeAtOnce = writerAtOnce(socket);
    const viewer: Viewer = {
      caller,
      send: (bytes) => client.#send(bytes),
      sendAtOnce: (bytes) => (client.#protocol.encode ? 0 : writeAtOnce(bytes)),
      notify: ({ type }) => {
        if (type === 'dropped') client.report('reads too slowly, and misses output');
        if (type === 'seated') client.seat.seated();
        return true;
      },
      ready: () => client.#onRoom?.(),
      evicted: () => client.hangUp(),
    };
    const attachment = console.attach(viewer, {
      wantsSeat: false,
      from,
      resumes: resumed?.place,
      stalled: true,
      program: true,
      get blocking() {
        return console.spec.block;
      },
    });
    if (typeof attachment === 'string') return undefined;
    const client: EndpointClient = new EndpointClient(attachment, socket);
    client.#suspended = resumed?.isSuspended ?? false;
    return client;
  }

  /** Undefined while something that it has sent is still being carried out. */
  get state(): EndpointClientState | undefined {
    const isSettled = !this.socket.isPaused() && !this.socket.readableEnded;
    return isSettled ? { place: this.attachment.place, isSuspended: this.#suspended } : undefined;
  }

  get unconfirmed(): number {
    const { socket, attachment } = this;
    return attachment.backlog + socket.writableLength + unacknowledgedBytes(socket);
  }

  /** `onChange` is called when it stops sending, and again just before it leaves. */
  start(protocol: EndpointProtocol, onChange: () => void): void {
    const { socket } = this;
    this.#onChange = onChange;
    this.#protocol = protocol;
    socket.on('data', this.#receive).on('drain', () => this.#flow());
    socket.once('end', () => void this.#linger()).once('close', () => this.#leave());
    socket.resume();
    readAtOnce(socket);
    this.#flow();
  }

  /** A promise if it has to wait, for the seat or for room. */
  type(bytes: Buffer): Promise<void> | undefined {
    return this.seat.claim()?.then(() => this.#write(bytes)) ?? this.#write(bytes);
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
    if (!this.#reported.isNew(text)) return;
    this.attachment.console.journal.info(`${who(this.attachment.caller)} ${text}`);
  }

  hangUp(): void {
    this.#leave();
    if (this.socket.destroyed) return;
    this.socket.end(() => this.socket.destroy());
    this.#timer = setTimeout(() => this.socket.destroy(), LAST_WORDS_MS);
  }

  /** Its host may have been reset, and TCP would take over a minute to find that out. */
  makeWayFor(next: EndpointClient): void {
    if (!this.socket.writable) return;
    this.report(`is disconnected for the new client ${who(next.attachment.caller)}`);
    // One that has finished, as a script does, still has its last command carried out.
    if (!this.socket.readableEnded) this.attachment.cancelInput('a new client took over');
    this.hangUp();
  }

  #write(bytes: Buffer): Promise<void> | undefined {
    const { attachment } = this;
    this.#typedAt = attachment.console.stream.end;
    if (attachment.write(bytes)) return undefined;
    return new Promise((resolve) => (this.#onRoom = resolve));
  }

  #send(output: Buffer): boolean {
    return this.socket.write(this.#protocol.encode?.(output) ?? output);
  }

  #flow(): void {
    if (!this.#suspended && !this.socket.writableNeedDrain) this.attachment.resume();
  }

  readonly #receive = (bytes: Buffer): void => {
    const work = this.#protocol.receive(bytes);
    if (!work) return;
    this.socket.pause();
    this.#receiving = work.finally(() => this.socket.resume());
  };

  async #linger(): Promise<void> {
    this.#onChange();
    await this.#receiving;
    const { attachment, socket } = this;
    const { console } = attachment;
    attachment.releaseSeat();
    await linger({
      console,
      socket,
      isUnanswered: this.#typedAt === console.stream.end,
      isBehind: () => (attachment.backlog > 0 && !this.#suspended) || socket.writableLength > 0,
    });
    if (socket.writable) this.hangUp();
  }

  #leave(): void {
    this.#onChange();
    clearTimeout(this.#timer);
    this.attachment.detach();
    this.#onRoom?.();
  }
}
