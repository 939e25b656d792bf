// Without a store: keeps a console's output for a while after someone has shown that they may ask.
import type { Console } from '../../mux/console';
import { keyOf } from './recorder';
import { Track } from './track';

// A boot's worth, for as long as a job may take between two requests.
const KEPT = { bytes: 1024 * 1024, ms: 600_000 };

interface Kept {
  readonly track: Track;
  readonly timer: NodeJS.Timeout;
  readers: number;
}

export class ShortMemory {
  readonly #kept = new Map<Console, Kept>();

  trackOf(console: Console): Track {
    const kept = this.#kept.get(console) ?? this.#begin(console);
    kept.timer.refresh();
    return kept.track;
  }

  /** Nothing of these is forgotten until the result is called. */
  hold(consoles: readonly Console[]): () => void {
    const held = consoles.flatMap((console) => this.#kept.get(console) ?? []);
    for (const kept of held) kept.readers++;
    return () => held.forEach((kept) => kept.readers--);
  }

  forgetAll(): void {
    for (const [console, kept] of this.#kept) this.#forget(console, kept);
  }

  #begin(console: Console): Kept {
    const expire = (): void =>
      void (kept.readers > 0 ? kept.timer.refresh() : this.#forget(console, kept));
    // Numbered from the time, its events come after those of any earlier track.
    const track = new Track(keyOf(console), console.stream, Date.now(), KEPT.bytes);
    const kept: Kept = { track, timer: setTimeout(expire, KEPT.ms).unref(), readers: 0 };
    this.#kept.set(console, kept);
    return kept;
  }

  #forget(console: Console, { timer, track }: Kept): void {
    clearTimeout(timer);
    track.reader.close();
    this.#kept.delete(console);
  }
}
