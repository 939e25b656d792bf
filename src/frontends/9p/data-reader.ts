// The reading half of an open console: answers waiting reads from its place in the stream.
import type { Console } from '../../mux/console';
import type { Reader } from '../../mux/reader';
import { NO_BYTES } from '../../mux/ring';
import type { Range } from '../../wire/9p/messages';
import type { PendingRequest } from './pending-request';
import type { LinuxReads } from './linux';
import { Trickle } from './trickle';

/** The readers of one connection, which take turns at its room for replies. */
export class DataReaders {
  readonly members = new Set<DataReader>();

  /** `hasRoom` is false while the client is not reading the replies that it has been sent. */
  constructor(readonly hasRoom: () => boolean) {}

  offerRoom(): void {
    for (const reader of [...this.members]) {
      if (!this.hasRoom()) return;
      // To the back, so that one flood cannot use up the room every time.
      if (this.members.delete(reader)) this.members.add(reader);
      reader.deliver();
    }
  }
}

export interface DataReaderOptions {
  readonly readers: DataReaders;
  readonly linux?: LinuxReads;
}

interface Words {
  readonly type: 'words' | 'last words';
  readonly bytes: Buffer;
}

const bracketed = (words: string): Buffer => Buffer.from(`[${words}]\n`);

export class DataReader {
  readonly trickle = new Trickle(() => this.deliver());
  /** Until the last words have been reached. */
  #output: Reader<Words> | undefined;
  /** What is left of words that have been begun. */
  #words: Buffer = NO_BYTES;
  /** Oldest first. */
  readonly #reads = new Map<PendingRequest, { readonly range: Range; readonly mayWait: boolean }>();
  #ending: 'end of file' | 'denied' | undefined;

  constructor(
    { stream, stats }: Console,
    private readonly options: DataReaderOptions,
  ) {
    this.#output = stream.read<Words>({
      wake: () => this.deliver(),
      missed: (bytes) => (stats.droppedBytes += bytes),
    });
    options.readers.members.add(this);
  }

  read(range: Range, pending: PendingRequest): void {
    const mayWait = !this.options.linux?.isFurther(range) && range.count > 0;
    pending.waitIn(this.#reads, { range, mayWait });
    this.deliver();
  }

  say(words: string): void {
    if (!this.#ending) this.#output?.insert({ type: 'words', bytes: bracketed(words) });
  }

  /** Nothing after these words is read; `ending` is how reads are answered then. */
  end(words: string, ending: 'end of file' | 'denied'): void {
    this.#output?.insert({ type: 'last words', bytes: bracketed(words) });
    this.#ending = ending;
    this.trickle.stop();
  }

  close(): void {
    this.trickle.stop();
    this.#leaveStream();
    this.options.readers.members.delete(this);
  }

  deliver(): void {
    const { readers, linux } = this.options;
    for (const [pending, { range, mayWait }] of this.#reads) {
      const wouldWait = mayWait && (this.#isEmpty || this.trickle.allowance === 0);
      if (!readers.hasRoom()) return;
      if (wouldWait && !this.#ending) return this.#output?.wakeAfter();
      if (wouldWait && this.#ending === 'denied') {
        pending.fail('denied');
        continue;
      }
      const count = Math.min(linux?.limit(range.count) ?? range.count, this.trickle.allowance);
      const pieces: Buffer[] = [];
      let length = 0;
      while (length < count && !this.#isEmpty) {
        const piece = this.#takePiece(count - length);
        pieces.push(piece);
        length += piece.length;
      }
      this.trickle.allowance -= length;
      linux?.answered(range, length);
      pending.answer({ type: 'data', pieces });
    }
  }

  get #isEmpty(): boolean {
    return this.#words.length === 0 && (this.#output?.isEmpty ?? true);
  }

  #takePiece(most: number): Buffer {
    if (this.#words.length === 0 && this.#output) {
      const event = this.#output.takeEvent()?.event;
      if (!event) return this.#output.take(most);
      this.#words = event.type === 'dropped' ? bracketed(`${event.bytes} bytes lost`) : event.bytes;
      if (event.type === 'last words') this.#leaveStream();
    }
    const piece = this.#words.subarray(0, most);
    this.#words = this.#words.subarray(piece.length);
    return piece;
  }

  #leaveStream(): void {
    this.#output?.close();
    this.#output = undefined;
  }
}
