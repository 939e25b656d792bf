// Brings a script's connection back after the server has restarted, or has been replaced.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Feed } from './feed';
import type { Following } from './handshake';
import type { Joined } from './join';
import { isPassing, nextPause } from './reconnect';

export type Rejoin = (follow: Following) => Promise<Joined>;

/** Goes on where `lost` stopped. Undefined once the server refuses for good, or `signal` is aborted. */
export async function resume(
  join: Rejoin,
  lost: Feed,
  signal: AbortSignal,
): Promise<Joined | undefined> {
  lost.connection.close();
  const { position: from, epoch } = lost.place ?? {};
  for (let pauseMs = nextPause(); ; pauseMs = nextPause(pauseMs)) {
    try {
      await sleep(pauseMs, undefined, { signal });
      const joined = await join({ from, epoch });
      if (!signal.aborted) return joined;
      joined.feed.connection.close();
    } catch (error) {
      if (!isPassing(error)) return undefined;
    }
  }
}
