// Notices when a banner that is on the screen no longer holds, at no cost until then.
import { whenAddressesChange, whenKernelNameChanges, whenPathChanges } from '../os/changes';
import { type Clock, sleep } from './clock';
import { ADDRESSES } from './machine';
import { RELOAD_FILE } from './reload';
import type { Page } from './welcome';

// An interface comes up in several steps, and a file is written in several.
const SETTLE_MS = 200;

async function watch(source: string, changed: () => void, signal: AbortSignal): Promise<void> {
  if (source === ADDRESSES) whenAddressesChange(changed, signal);
  else if (source.startsWith('/proc/sys/')) whenKernelNameChanges(source, changed, signal);
  else await whenPathChanges(source, changed, signal);
}

/** Resolves once `shown` would read differently. The time of day counts only for `agetty --reload`. */
export async function untilOutdated(shown: Page, clock: Clock, signal: AbortSignal): Promise<void> {
  let isReloaded = false;
  for (let { sources } = shown; ;) {
    signal.throwIfAborted();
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
      const current = await shown.again(now);
      if (!current.readsAs(shown)) return;
      const isCovered = [...current.sources].every((source) => sources.has(source));
      sources = current.sources;
      if (isCovered) await change;
      await sleep(clock, SETTLE_MS, signal);
    } finally {
      signal.removeEventListener('abort', stop);
      round.abort();
    }
  }
}
