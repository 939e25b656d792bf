// The reading half of an open console: matches waiting reads with output.
import type { Console } from '../../mux/console';
import type { Range } from '../../wire/9p/messages';
import { Backlog, type BacklogOwner, type Backlogs } from './backlog';
import type { Call } from './call';
import type { LinuxReads } from './linux';
import { Trickle } from './trickle';

export interface ReadOptions {
  readonly backlogs: Backlogs;
  readonly linux?: LinuxReads;
}

export class Reader implements BacklogOwner {
  readonly trickle = new Trickle(() => this.deliver());
  readonly #backlog: Backlog;
  /** Oldest first. */
  readonly #reads = new Map<Call, { readonly range: Range; readonly mayWait: boolean }>();
  #ending: 'end of file' | 'denied' | undefined;

  constructor(
    private readonly console: Console,
    private readonly options: ReadOptions,
  ) {
    this.#backlog = new Backlog(options.backlogs, this);
  }

  read(range: Range, call: Call): void {
    const mayWait = !this.options.linux?.isFurther(range) && range.count > 0;
    call.waitIn(this.#reads, { range, mayWait });
    this.deliver();
  }

  add(bytes: Buffer): void {
    this.#backlog.add(bytes);
    this.deliver();
  }

  /** How reads are answered once the backlog has been read. */
  end(ending: 'end of file' | 'denied'): void {
    this.#ending = ending;
    this.trickle.stop();
  }

  close(): void {
    this.trickle.stop();
    this.#backlog.close();
  }

  deliver(): void {
    const { backlogs, linux } = this.options;
    for (const [call, { range, mayWait }] of this.#reads) {
      const wouldWait = mayWait && (this.#backlog.isEmpty || this.trickle.allowance === 0);
      if (!backlogs.hasRoom() || (wouldWait && !this.#ending)) return;
      if (wouldWait && this.#ending === 'denied') {
        call.fail('denied');
        continue;
      }
      const count = Math.min(linux?.limit(range.count) ?? range.count, this.trickle.allowance);
      const bytes = this.#backlog.take(count);
      this.trickle.allowance -= bytes.length;
      linux?.answered(range, bytes.length);
      call.answer({ type: 'data', pieces: [bytes] });
    }
  }

  lost(bytes: number): void {
    this.console.stats.droppedBytes += bytes;
  }
}
