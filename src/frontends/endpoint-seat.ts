// The seat of an endpoint's client. It cannot ask for one, so it gets it by its first write.
import { who } from '../access/caller';
import type { Attachment } from '../mux/attachment';

// A poller connects anew for each request, and a person needs to hear of it only now and then.
const TELL_AGAIN_MS = 60_000;

/** When each writer was last told of each client. */
const told = new WeakMap<Attachment, Map<string, number>>();

/** Tells whoever has the seat that `client`, which cannot be told itself, goes unheard. */
export function tellWriterOfUnheard({ console, caller }: Attachment): void {
  for (const writer of console.seat.writers) {
    const times = told.get(writer) ?? new Map<string, number>();
    told.set(writer, times);
    if (performance.now() - (times.get(who(caller)) ?? -Infinity) < TELL_AGAIN_MS) continue;
    times.set(who(caller), performance.now());
    writer.notify({ type: 'unheard', caller });
  }
}
