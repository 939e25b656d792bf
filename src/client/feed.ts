// What an attached connection says, with output told apart from the server's own words where it can be.
import type { Stretch } from '../expect/window';
import { isMessage, type FrameCommand, type Message } from '../wire/conserver/framing';
import type { ServerConnection } from './connection';
import { sevenBit } from './screen';

/** A byte of a console's output. `epoch` names the count, which begins anew if history is not kept. */
export interface OutputPlace {
  readonly position: number;
  readonly epoch: string;
}

export type Piece =
  /** From a stock server, its own words are among this, and there is no position. */
  | { readonly kind: 'output'; readonly data: Buffer; readonly position?: number }
  /** `notice` is empty for the reply to an escape. */
  | {
      readonly kind: 'words';
      readonly data: Buffer;
      readonly notice: string;
      readonly reason: string;
    };

const asText = (value: unknown): string => (typeof value === 'string' ? value : '');

const isStretch = (value: unknown): value is Stretch =>
  Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger);

export function outputPlaceIn({ type, position, epoch }: Message): OutputPlace | undefined {
  const isPlace = type === 'position' && typeof position === 'number';
  return isPlace ? { position, epoch: asText(epoch) } : undefined;
}

export class Feed {
  /** Hears where the output to come is an echo, if the handshake asked for that. */
  onEchoes: ((echoes: Stretch[]) => void) | undefined;
  readonly #awaited = new Map<unknown, (reply: Message | undefined) => void>();
  #requests = 0;
  #isOver = false;

  /** `place` is that of the next byte of output; undefined with a stock server. */
  constructor(
    readonly connection: ServerConnection,
    public place: OutputPlace | undefined,
    private readonly stripHigh = false,
  ) {}

  /** Undefined at the end, and once `signal` is aborted. */
  async read(signal?: AbortSignal): Promise<Piece | FrameCommand | undefined> {
    for (let frame; (frame = await this.connection.read(signal));) {
      if (typeof frame === 'string') return frame;
      const piece = isMessage(frame) ? this.#take(frame) : this.#count(frame);
      if (piece) return piece;
    }
    if (signal?.aborted) return undefined;
    this.#isOver = true;
    for (const settle of this.#awaited.values()) settle(undefined);
    return undefined;
  }

  /** The end of a reply to an escape, without its line end. */
  async readLine(): Promise<string> {
    if (!this.place) return this.connection.readLine();
    const piece = await this.read();
    if (!piece) throw this.connection.endReason();
    return typeof piece === 'string' ? '' : piece.data.toString().trimEnd();
  }

  /** The reply comes only while someone reads. Undefined from a stock server, and at the end. */
  request(message: Message): Promise<Message | undefined> {
    if (!this.place || this.#isOver) return Promise.resolve(undefined);
    const id = ++this.#requests;
    this.connection.sendMessage({ ...message, id });
    return new Promise((resolve) => this.#awaited.set(id, resolve));
  }

  #count(bytes: Buffer): Piece {
    const { place } = this;
    if (place) this.place = { epoch: place.epoch, position: place.position + bytes.length };
    const data = this.stripHigh ? sevenBit(bytes) : bytes;
    return { kind: 'output', data, position: place?.position };
  }

  #take(message: Message): Piece | undefined {
    this.place = outputPlaceIn(message) ?? this.place;
    if (message.type === 'reply') {
      this.#awaited.get(message.id)?.(message);
      this.#awaited.delete(message.id);
    }
    if (message.type === 'echoes' && Array.isArray(message.echoes))
      this.onEchoes?.(message.echoes.filter(isStretch));
    if (message.type !== 'words') return undefined;
    const data = Buffer.from(asText(message.text), 'latin1');
    return { kind: 'words', data, notice: asText(message.notice), reason: asText(message.reason) };
  }
}
