// An endpoint's client cannot be told that its input is dropped, so the seat's holder is.
import { who } from '../access/caller';
import type { Attachment } from '../mux/attachment';
import { Once } from '../os/once';

// A poller connects anew for each request, and a person needs to hear of it only now and then.
const TELL_AGAIN_MS = 60_000;

/** The clients that each writer has been told of. */
const told = new WeakMap<Attachment, Once>();

/** Tells whoever has the seat that `client`, which cannot be told itself, goes unheard. */
export function tellWriterOfUnheard({ console, caller }: Attachment): void {
  for (const writer of console.seat.writers) {
    const clients = told.get(writer) ?? new Once(undefined, TELL_AGAIN_MS);
    told.set(writer, clients);
    if (clients.isNew(who(caller))) writer.notify({ type: 'unheard', caller });
  }
}
