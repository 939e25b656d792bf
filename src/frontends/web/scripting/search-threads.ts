// The threads in which HTTP requests' waits run. Costly patterns slow only their own user's.
import { Thread } from '../../../os/thread';
import type { Searcher } from './search-thread';

const IDLE_MS = 10_000;

/** Patterns of this compiled size in all take a tenth of a second for a slice, at the very worst. */
export const MOST_SHARED_SIZE = 200;

const newThread = (): Thread<Searcher> => new Thread('search-thread.js', IDLE_MS);
const own = new Map<string, Thread<Searcher>>();

export const sharedThread = newThread();

export function threadOf(user: string): Thread<Searcher> {
  const thread = own.get(user) ?? newThread();
  own.set(user, thread);
  return thread;
}
