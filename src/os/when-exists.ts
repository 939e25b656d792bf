// Waits for a path to come into being, as a device's does when it is plugged in.
import { whenPathChanges } from './changes';
import { exists } from './mounts';

// Only where the kernel will not watch for us, as when its limit of watches is used up.
const POLL_MS = 1000;

/** Costs no processor time while nothing happens. Rejects with the signal's reason. */
export async function whenExists(path: string, signal: AbortSignal): Promise<void> {
  for (;;) {
    signal.throwIfAborted();
    const round = new AbortController();
    let wake = (): void => {};
    const woken = new Promise<void>((resolve) => (wake = resolve));
    let timer: NodeJS.Timeout | undefined;
    signal.addEventListener('abort', wake);
    try {
      await whenPathChanges(path, wake, round.signal).catch(
        () => (timer = setTimeout(wake, POLL_MS)),
      );
      if (await exists(path)) return;
      await woken;
    } finally {
      clearTimeout(timer);
      round.abort();
      signal.removeEventListener('abort', wake);
    }
  }
}
