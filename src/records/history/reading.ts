// One request as the main thread sees it: it draws portions from the reading thread, and feeds it
// what the consoles say meanwhile.
import type { Reader } from '../../mux/reader';
import { LONGEST_TIMER_MS, within } from '../../os/pacing';
import type { PastReader } from './read/past-reader';
import type { Fresh, Portion, ReadRequest } from './read/request';
import type { Bound } from './read/walk';
import type { Thread } from '../../os/thread';
import type { Track } from './track';

// Far longer than a portion takes on any disk that works.
const PATIENCE_MS = 20_000;
// How often a follower looks at log files, and at a line that waits for its end.
const LOOK_MS = 200;
// A follower of a busy console is served in portions too.
const BREATH_MS = 10;
const MOST_ENTRIES = 1000;

export interface Followed {
  readonly name: string;
  readonly track: Track;
  known: Bound;
}

export interface ReadingPlan {
  readonly request: ReadRequest;
  readonly store: string | undefined;
  readonly followed: readonly Followed[];
}

let lastId = 0;

/** Tells which of the followed consoles have had output or events. */
class Watch {
  readonly #moved = new Set<Followed>();
  readonly #readers = new Map<Followed, Reader>();
  #wake: (() => void) | undefined;

  constructor(followed: readonly Followed[]) {
    for (const one of followed) {
      const wake = (): void => {
        this.#moved.add(one);
        this.#wake?.();
      };
      // It needs no bytes, so it keeps none in memory.
      this.#readers.set(one, one.track.stream.read({ recording: true, limit: 1024, wake }));
      this.#moved.add(one);
    }
  }

  get isOver(): boolean {
    const ended = [...this.#readers.keys()].every(({ track }) => track.stream.isEnded);
    return this.#readers.size > 0 && this.#moved.size === 0 && ended;
  }

  async wait(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#moved.size > 0) return new Promise((resolve) => setTimeout(resolve, BREATH_MS));
    const woken = new Promise<void>((resolve) => (this.#wake = resolve));
    const wake = (): void => this.#wake?.();
    signal.addEventListener('abort', wake);
    if (!signal.aborted) await within(ms, woken, undefined);
    signal.removeEventListener('abort', wake);
  }

  take(): Map<string, Fresh> {
    const fresh = new Map<string, Fresh>();
    for (const one of this.#moved) {
      const piece = one.track.fresh(one.known);
      one.known = piece.end;
      fresh.set(one.name, piece);
      this.#readers.get(one)?.discard();
      this.#readers.get(one)?.wakeAfter();
    }
    this.#moved.clear();
    return fresh;
  }

  close(): void {
    for (const reader of this.#readers.values()) reader.close();
  }
}

/** Ends without a word when the signal fires. `most` counts entries or hits in all. */
export async function* readPortions(
  thread: Thread<PastReader>,
  { request, store, followed }: ReadingPlan,
  signal: AbortSignal,
  most = Infinity,
): AsyncGenerator<Portion> {
  const id = ++lastId;
  const release = thread.hold();
  const watch = new Watch(request.follows ? followed : []);
  const readsLogs = request.subjects.some((subject) => 'log' in subject);
  const answer = async <T>(call: Promise<T>): Promise<T> => {
    // A thread that hangs on a mount is left behind, so that other requests get a new one.
    const timer = setTimeout(() => thread.end('the disk does not answer'), PATIENCE_MS);
    return call.finally(() => clearTimeout(timer));
  };
  try {
    await answer(thread.call('open', id, request, store));
    for (let fresh, left = most; !signal.aborted;) {
      const isLast =
        Date.now() > request.until ||
        followed.some((one) => one.known.position >= (request.before?.position ?? Infinity));
      const portion: Portion = await answer(
        thread.call('next', id, Math.min(left, MOST_ENTRIES), fresh),
      );
      if (signal.aborted) return;
      yield portion;
      const given = portion.entries.length + portion.hits.length;
      fresh = undefined;
      if (left === 0 && portion.state === 'more') return;
      left -= given;
      if (portion.state === 'more') continue;
      if (!request.follows || (portion.state === 'done' && (isLast || watch.isOver))) return;
      const untilEnd = Math.min(LONGEST_TIMER_MS, request.until + 1 - Date.now());
      await watch.wait(
        readsLogs || portion.state === 'held' ? LOOK_MS : Math.max(0, untilEnd),
        signal,
      );
      fresh = watch.take();
    }
  } finally {
    watch.close();
    thread.call('close', id).then(release, release);
  }
}
