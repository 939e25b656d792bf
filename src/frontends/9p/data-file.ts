// An open console: a viewer that reads its output and notices, and types what is written.
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { who, type Caller } from '../../access/caller';
import type { Eviction, Notice, Viewer } from '../../mux/viewer';
import type { Range } from '../../wire/9p/messages';
import { DataWriter } from './data-writer';
import { NinepError, type PendingRequest, type OpenFile } from './pending-request';
import type { Gate } from './gate';
import { DataReader, type DataReaderOptions } from './data-reader';

const FAREWELLS: Readonly<Record<Eviction['cause'], string>> = {
  removed: 'the console has been removed',
  denied: 'you may no longer use this console',
  shutdown: 'the server is stopping',
  admin: 'disconnected by an administrator',
};

export class DataFile implements OpenFile, Viewer {
  readonly reader: DataReader | undefined;
  readonly #attachment: Attachment;
  readonly #writer: DataWriter;
  #toldDown = false;

  /** Without `reading`, output is not kept. Throws a `NinepError`. */
  constructor(
    consoles: Consoles,
    console: Console,
    readonly caller: Caller,
    readonly gate: Gate,
    reading: DataReaderOptions | undefined,
  ) {
    // The seat is taken by the first write: many clients open for both, and then only read.
    const attachment = console.attach(this, { program: true, wantsSeat: false });
    if (typeof attachment === 'string') throw new NinepError('denied');
    this.#attachment = attachment;
    this.#writer = new DataWriter(attachment, consoles, (text) => gate.report(text));
    this.reader = reading && new DataReader(console, reading);
    const reason = console.downReason;
    if (reason !== undefined) attachment.notify({ type: 'down', reason });
  }

  read(range: Range, pending: PendingRequest): void {
    this.reader?.read(range, pending);
  }

  write(data: Buffer, pending: PendingRequest): void {
    this.#writer.write(data, pending);
  }

  close(): void {
    this.#writer.close();
    this.#attachment.detach();
    this.reader?.close();
  }

  notify(notice: Notice): undefined {
    const words = this.reader && this.#wordsFor(notice);
    if (words) this.reader?.say(words);
  }

  evicted({ cause }: Eviction): void {
    const isDenied = cause === 'denied';
    this.reader?.end(FAREWELLS[cause], isDenied ? 'denied' : 'end of file');
    this.#writer.end(isDenied ? 'denied' : 'io');
  }

  ready(): void {
    this.#writer.typeWaiting();
  }

  #wordsFor(notice: Notice): string | undefined {
    switch (notice.type) {
      case 'joined':
      case 'left': {
        const names = [notice.caller, ...notice.others].map(({ user }) => user);
        return (notice.type === 'joined' ? '+' : '-') + names.join(', ');
      }
      case 'down':
        this.#toldDown = true;
        return `line down: ${notice.reason}`;
      case 'up':
        // That an on-demand line opens for its first reader is no news.
        if (!this.#toldDown) return undefined;
        this.#toldDown = false;
        return 'line up';
      case 'input dropped':
        return `${notice.bytes} bytes of input dropped: ${notice.reason}`;
      case 'message':
        return `${who(notice.from)}: ${notice.text}`;
      default:
        return undefined;
    }
  }
}
