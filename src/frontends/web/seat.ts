// How a request acts as a console's writer: from its user's own seat, or one taken for the moment.
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { who } from '../../access/caller';
import { enter, type UsableConsole } from './describe';
import { HttpError } from './exchange';
import type { RouteCall } from './route';
import { flag } from './schema';

export const FORCE = flag('take the seat from whoever has it');
export const SEAT_TAKEN = 'Someone else has the seat';

export function enterToWrite({ site, visitor, name }: RouteCall): UsableConsole {
  const found = enter(site, visitor, name);
  if (site.access.permits(visitor.caller, found.console.spec, 'write')) return found;
  throw new HttpError(403, `${visitor.caller.user} may only watch ${found.console.name}`);
}

/** Gives the seat that the user holds already, if any. Throws if it is someone else's to keep. */
export function checkSeat(
  { visit, visitor }: RouteCall,
  console: Console,
): Attachment<Console> | undefined {
  const { writers } = console.seat;
  const own = writers.find(
    ({ caller: { user, proof } }) => user === visitor.caller.user && proof !== 'endpoint',
  );
  const [holder] = writers;
  if (!own && holder && console.spec.writers === 'one' && visit.query.get('force') !== 'true')
    throw new HttpError(409, `${who(holder.caller)} has the seat: add force=true to take it`);
  return own;
}

/** The seat that the user holds already, or else `spare`, which then takes it. */
export function seatFor(call: RouteCall, spare: Attachment<Console>): Attachment<Console> {
  const { console } = enterToWrite(call);
  const own = checkSeat(call, console);
  if (!own) spare.takeSeat(true);
  return own ?? spare;
}

/** Acts from the seat that the user holds already, or else from one taken for the moment. */
export async function fromSeat(
  call: RouteCall,
  act: (seat: Attachment<Console>) => Promise<void>,
): Promise<void> {
  const { console } = enterToWrite(call);
  const own = checkSeat(call, console);
  if (own) return act(own);
  const viewer = { caller: call.visitor.caller, send: () => true, evicted() {} };
  const spare = console.attach(viewer, { wantsSeat: false, passive: true });
  if (typeof spare === 'string') throw new HttpError(403, spare);
  try {
    await act(seatFor(call, spare));
  } finally {
    spare.detach();
  }
}
