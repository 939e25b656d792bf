// The connections of one listener that outlast a replacement of the server.
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Parcels, type Packed } from '../os/parcels';
import { descriptorOf, stopReading } from '../os/sockets';

// Consoles stand still meanwhile, so a client that is slower than this has to connect again.
const UNSENT = { polls: 20, ms: 10 };

export interface Carriage<State> {
  /** Undefined if it cannot be carried over as it stands. */
  pack(): State | undefined;
  /** It is not carried over, and is about to be cut off. */
  sayGoodbye?(): void;
}

export class CarriedConnections<State> {
  readonly #parcels = new Parcels<{ fd: number; state: State }>('connection');
  readonly #all = new Map<Socket, Carriage<State>>();

  /** `key` names the listener. */
  constructor(private readonly key: string) {}

  add(socket: Socket, carriage: Carriage<State>): void {
    this.#all.set(socket, carriage);
    socket.once('close', () => this.#all.delete(socket));
  }

  stopInput(): void {
    for (const socket of this.#all.keys()) stopReading(socket);
  }

  async stopOutput(): Promise<void> {
    const isSending = (): boolean => [...this.#all.keys()].some((one) => one.writableLength > 0);
    for (let poll = 0; poll < UNSENT.polls && isSending(); poll++) await sleep(UNSENT.ms);
    for (const [socket, carriage] of this.#all) {
      if (this.#stateOf(socket)) continue;
      this.#all.delete(socket);
      carriage.sayGoodbye?.();
    }
  }

  pack(): Packed[] {
    return [...this.#all.keys()].flatMap((socket) => {
      const [fd, state] = [descriptorOf(socket), this.#stateOf(socket)];
      return state ? this.#parcels.pack(this.key, { fd, state }, { fds: [fd] }) : [];
    });
  }

  /** Those that the program before has left, paused. */
  *unpack(allowHalfOpen = false): Generator<{ socket: Socket; state: State }> {
    for (let parcel; (parcel = this.#parcels.take(this.key));)
      yield { socket: new Socket({ fd: parcel.fd, allowHalfOpen }).pause(), state: parcel.state };
  }

  /** Bytes that Node holds, either way, would be lost. */
  #stateOf(socket: Socket): State | undefined {
    const isClear = socket.writable && socket.writableLength + socket.readableLength === 0;
    return isClear ? this.#all.get(socket)?.pack() : undefined;
  }
}
