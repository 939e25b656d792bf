// What a client has sent and the server has yet to read, as frames.
import { FrameDecoder, isMessage, type Frame } from '../../wire/conserver/framing';

// Far more than any name, password or broadcast.
export const MAX_LINE_BYTES = 8 * 1024;
// With this much unread, the socket is left alone and the client's own writes block.
const MAX_UNREAD = 64 * 1024;

const sizeOf = (frame: Frame): number => (isMessage(frame) ? MAX_LINE_BYTES : frame.length);

export class FrameQueue {
  readonly #decoder = new FrameDecoder(MAX_LINE_BYTES);
  #frames: Frame[] = [];
  #bytes = 0;

  get isEmpty(): boolean {
    return this.#frames.length === 0;
  }

  /** Not even half a frame waits. */
  get isAllRead(): boolean {
    return this.isEmpty && this.#decoder.isBetweenFrames;
  }

  get isFull(): boolean {
    return this.#bytes > MAX_UNREAD;
  }

  /** Data that has nothing ahead of it is offered to `takesAtOnce` first. */
  push(chunk: Buffer, takesAtOnce: (data: Buffer) => boolean): void {
    for (const frame of this.#decoder.push(chunk)) {
      if (this.isEmpty && Buffer.isBuffer(frame) && takesAtOnce(frame)) continue;
      this.#frames.push(frame);
      this.#bytes += sizeOf(frame);
    }
  }

  take(): Frame | undefined {
    const frame = this.#frames.shift();
    if (frame) this.#bytes -= sizeOf(frame);
    return frame;
  }

  putBack(data: Buffer): void {
    if (data.length === 0) return;
    this.#frames.unshift(data);
    this.#bytes += data.length;
  }

  clear(): void {
    this.#frames = [];
    this.#bytes = 0;
  }
}
