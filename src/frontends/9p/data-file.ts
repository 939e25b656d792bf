// An open console: a viewer that reads its output and notices, and types what is written.
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { who, type Caller } from '../../access/caller';
import type { Eviction, Notice, Viewer } from '../../mux/viewer';
import type { Failure, Range } from '../../wire/9p/messages';
import { NinepError, type PendingRequest, type OpenFile } from './pending-request';
import type { Gate } from './gate';
import { DataReader, type DataReaderOptions } from './data-reader';

const NOTHING = Buffer.alloc(0);

const FAREWELLS: Readonly<Record<Eviction['cause'], string>> = {
  removed: 'the console has been removed',
  denied: 'you may no longer use this console',
  shutdown: 'the server is stopping',
  admin: 'disconnected by an administrator',
};

export class DataFile implements OpenFile, Viewer {
  readonly reader: DataReader | undefined;
  readonly #attachment: Attachment;
  /** Oldest first. */
  readonly #writes = new Map<PendingRequest, Buffer>();
  #eviction: Eviction | undefined;
  #toldDown = false;

  /** Without `reading`, output is not kept. Throws a `NinepError`. */
  constructor(
    private readonly consoles: Consoles,
    private readonly console: Console,
    readonly caller: Caller,
    readonly gate: Gate,
    reading: DataReaderOptions | undefined,
  ) {
    // The seat is taken by the first write: many clients open for both, and then only read.
    const attachment = console.attach(this, { program: true, wantsSeat: false });
    if (typeof attachment === 'string') throw new NinepError('denied');
    this.#attachment = attachment;
    this.reader = reading && new DataReader(console, reading);
    const reason = console.downReason;
    if (reason !== undefined) attachment.notify({ type: 'down', reason });
  }

  read(range: Range, pending: PendingRequest): void {
    this.reader?.read(range, pending);
  }

  write(data: Buffer, pending: PendingRequest): void {
    pending.waitIn(this.#writes, data);
    this.ready();
  }

  close(): void {
    this.consoles.off('status', this.#statusChanged);
    this.#attachment.detach();
    this.reader?.close();
  }

  notify(notice: Notice): undefined {
    const words = this.reader && this.#wordsFor(notice);
    if (words) this.reader?.say(words);
  }

  evicted(eviction: Eviction): void {
    this.#eviction = eviction;
    this.reader?.end(
      FAREWELLS[eviction.cause],
      eviction.cause === 'denied' ? 'denied' : 'end of file',
    );
    this.ready();
  }

  /** Types the writes that wait, for as long as the console takes them. */
  ready(): void {
    for (const [pending, data] of this.#writes) {
      const obstacle = this.#obstacle();
      if (obstacle === 'wait') return;
      if (obstacle) {
        pending.fail(obstacle);
      } else {
        pending.answer({ type: 'written', count: data.length });
        this.#attachment.write(data);
      }
    }
  }

  /** The console drops what it cannot deliver, so each case has to be found out beforehand. */
  #obstacle(): Failure | 'wait' | undefined {
    const { console } = this;
    const attachment = this.#attachment;
    this.consoles.off('status', this.#statusChanged);
    if (this.#eviction) return this.#eviction.cause === 'denied' ? 'denied' : 'io';
    if (console.status === 'down') {
      this.gate.report(`cannot write ${console.name}, which is down: ${console.downReason}`);
      return 'io';
    }
    const seat = attachment.takeSeat();
    if (seat.outcome === 'denied') return 'denied';
    if (seat.outcome === 'occupied') {
      attachment.releaseSeat();
      this.gate.report(`cannot write ${console.name} while ${who(seat.other)} is its writer`);
      return 'busy';
    }
    // Asking for room first keeps a run of opens from each adding a write to a full queue.
    if (console.status === 'up' && (console.input.isEmpty || attachment.write(NOTHING)))
      return undefined;
    this.consoles.on('status', this.#statusChanged);
    return 'wait';
  }

  readonly #statusChanged = (console: Console): void => {
    if (console === this.console) this.ready();
  };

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
