// Notices when a banner that is on the screen no longer holds, at no cost until then.
import { whenAddressesChange, whenKernelNameChanges, whenPathChanges } from '../os/changes';
import { type Clock, sleep } from './clock';
import { ADDRESSES } from './machine-facts';
import { RELOAD_FILE } from './reload';
import type { Page } from './welcome';

// An interface comes up in several steps, and a file is written in several.
const SETTLE_MS = 200;

/** `now` is given after `agetty --reload`, for which alone the time of day counts. */
type Look = (now?: Date) => Promise<void>;

async function watch(source: string, changed: () => void, signal: AbortSignal): Promise<void> {
  if (source === ADDRESSES) whenAddressesChange(changed, signal);
  else if (source.startsWith('/proc/sys/')) whenKernelNameChanges(source, changed, signal);
  else await whenPathChanges(source, changed, signal);
}

/** One for all the lines whose banners rest on the same things, of which a server may have thousands. */
class SourceWatch {
  static readonly #all = new Map<string, SourceWatch>();
  readonly #looks = new Set<Look>();
  readonly #ended = new AbortController();
  #isPlaced = false;

  /** Calls `look` once the sources are watched, and after each change, until the result is called. */
  static join(sources: ReadonlySet<string>, clock: Clock, look: Look): () => void {
    const key = [...sources].join('\0');
    const shared = this.#all.get(key) ?? new SourceWatch();
    shared.#looks.add(look);
    if (shared.#isPlaced) void look();
    // It fails only when the last line has left.
    if (!this.#all.has(key)) shared.#run(sources, clock).catch(() => {});
    this.#all.set(key, shared);
    return () => {
      if (!shared.#looks.delete(look) || shared.#looks.size > 0) return;
      this.#all.delete(key);
      shared.#ended.abort();
    };
  }

  async #run(sources: ReadonlySet<string>, clock: Clock): Promise<void> {
    const { signal } = this.#ended;
    for (let isReloaded = false; ;) {
      const round = new AbortController();
      let changed = (): void => {};
      const change = new Promise<void>((resolve) => (changed = resolve));
      const reload = (): void => {
        isReloaded = true;
        changed();
      };
      const stop = (): void => {
        round.abort();
        changed();
      };
      signal.addEventListener('abort', stop, { once: true });
      try {
        // What cannot be watched, as in a sandbox, is left as it was shown.
        await Promise.allSettled([
          ...[...sources].map((source) => watch(source, changed, round.signal)),
          whenPathChanges(RELOAD_FILE, reload, round.signal),
        ]);
        // Only now, so that no change falls between the look and the watching.
        const now = isReloaded ? new Date() : undefined;
        isReloaded = false;
        this.#isPlaced = true;
        for (const look of [...this.#looks]) void look(now);
        await change;
        await sleep(clock, SETTLE_MS, signal);
      } finally {
        this.#isPlaced = false;
        signal.removeEventListener('abort', stop);
        round.abort();
      }
    }
  }
}

/** Calls `outdated` once `shown` would read differently, unless the result is called first. */
export function whenOutdated(shown: Page, clock: Clock, outdated: () => void): () => void {
  let { sources } = shown;
  let isOver = false;
  const stop = (): void => {
    isOver = true;
    leave();
  };
  const look: Look = async (now) => {
    // If the line is gone, its own wait finds that out.
    const current = await shown.again(now).catch(() => undefined);
    if (isOver || !current) return;
    if (!current.readsAs(shown)) {
      stop();
      outdated();
    } else if (![...current.sources].every((source) => sources.has(source))) {
      leave();
      leave = SourceWatch.join((sources = current.sources), clock, look);
    }
  };
  let leave = SourceWatch.join(sources, clock, look);
  return stop;
}
