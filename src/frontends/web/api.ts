// The JSON API for one console: its state, its output, up, down and break.
import type { ServerResponse } from 'node:http';
import { describeSystemError } from '../../config/diagnostic';
import type { Attachment } from '../../mux/attachment';
import type { Site } from '../site';
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import { detail, enter, reach, type Reach } from './describe';
import { sendLog } from './download';
import { checkParameters, HttpError, readBody, send, sendJson, type Visit } from './exchange';
import type { Visitor } from './sessions';

export interface Call {
  readonly site: Site;
  readonly visit: Visit;
  readonly visitor: Visitor;
  readonly name: string;
  readonly response: ServerResponse;
}

export interface ConsoleRoute {
  readonly method: 'GET' | 'POST';
  readonly parameters: readonly string[];
  answer(call: Call): void | Promise<void>;
}

const OUTPUT_LINES = { usual: 100, most: 10_000 };
// A line that waits for a modem's carrier opens only when someone calls.
const OPEN_PATIENCE_MS = 10_000;

function show({ site, visitor, name, response }: Call): void {
  sendJson(response, detail(site, visitor, reach(site, visitor, name)));
}

async function output({ site, visit, visitor, name, response }: Call): Promise<void> {
  const { console } = enter(site, visitor, name);
  const lines = visit.query.get('lines') ?? String(OUTPUT_LINES.usual);
  if (!/^[1-9]\d*$/.test(lines) || Number(lines) > OUTPUT_LINES.most)
    throw new HttpError(400, `"lines" is a number from 1 to ${OUTPUT_LINES.most}`);
  send(response, 'text/plain; charset=utf-8', await console.log.replay(Number(lines)));
}

function enterToWrite({ site, visitor, name }: Call): Reach {
  const found = enter(site, visitor, name);
  if (found.right === 'write') return found;
  throw new HttpError(403, `${visitor.caller.user} may only watch ${found.console.name}`);
}

/** Acts from the seat that the user holds already, or else from one taken for the moment. */
async function fromSeat(call: Call, act: (seat: Attachment) => Promise<void>): Promise<void> {
  const { console } = enterToWrite(call);
  const { caller } = call.visitor;
  const force = call.visit.query.get('force') ?? 'false';
  if (force !== 'true' && force !== 'false') throw new HttpError(400, '"force" is true or false');
  const held = console.seat.writers.find(
    ({ caller: { user, proof } }) => user === caller.user && proof !== 'endpoint',
  );
  if (held) return act(held);

  const [holder] = console.seat.writers;
  if (holder && console.spec.writers === 'one' && force === 'false')
    throw new HttpError(409, `${who(holder.caller)} has the seat: add force=true to take it`);
  const viewer = { caller, send: () => true, evicted() {} };
  const seat = console.attach(viewer, { wantsSeat: false, passive: true });
  if (typeof seat === 'string') throw new HttpError(403, seat);
  try {
    seat.takeSeat(true);
    await act(seat);
  } finally {
    seat.detach();
  }
}

async function up(call: Call): Promise<void> {
  const { console } = enterToWrite(call);
  if (console.status === 'down') console.journal.info(`brought up by ${who(call.visitor.caller)}`);
  await within(OPEN_PATIENCE_MS, console.open(), undefined);
  if (console.status === 'down')
    throw new HttpError(502, `${console.name} stays down: ${console.downReason}`);
  show(call);
}

async function down(call: Call): Promise<void> {
  await fromSeat(call, ({ console }) => console.close(call.visitor.caller));
  show(call);
}

async function sendBreak(call: Call): Promise<void> {
  const slot = call.visit.query.get('slot') ?? '0';
  const { name, spec, status, downReason } = enterToWrite(call).console;
  if (!spec.breaks.has(slot === '0' ? spec.defaultBreak : slot))
    throw new HttpError(400, `${name} has no break in slot "${slot}"`);
  if (status === 'down') throw new HttpError(502, `${name} is down: ${downReason}`);
  await fromSeat(call, async (seat) => {
    await seat.console.sendBreak(slot, seat).catch((error: unknown) => {
      throw new HttpError(502, `the break was not sent: ${describeSystemError(error)}`);
    });
  });
  show(call);
}

function log({ site, visitor, name, response }: Call): Promise<void> {
  return sendLog(site, visitor, enter(site, visitor, name).console, response);
}

/** By what follows `/api/consoles/NAME`. */
export const CONSOLE_ROUTES = new Map<string, ConsoleRoute>([
  ['', { method: 'GET', parameters: [], answer: show }],
  ['/output', { method: 'GET', parameters: ['lines'], answer: output }],
  ['/log', { method: 'GET', parameters: [], answer: log }],
  ['/up', { method: 'POST', parameters: [], answer: up }],
  ['/down', { method: 'POST', parameters: ['force'], answer: down }],
  ['/break', { method: 'POST', parameters: ['slot', 'force'], answer: sendBreak }],
]);

export async function answerCall(route: ConsoleRoute, call: Call): Promise<void> {
  checkParameters(call.visit, ...route.parameters);
  // Ignoring a body that names a slot would send the wrong break.
  if (!/^\s*(\{\s*\}\s*)?$/.test(String(await readBody(call.visit.request))))
    throw new HttpError(400, 'this request takes no body: put parameters in the URL');
  await route.answer(call);
}
