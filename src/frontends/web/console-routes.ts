// The routes for consoles: their state, their output, up, down and break.
import { describeSystemError } from '../../config/diagnostic';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import { CONSOLE_DETAIL, CONSOLE_SUMMARY } from './console-schemas';
import {
  detail,
  enter,
  enterPast,
  reach,
  reachable,
  listAsJson,
  type UsableConsole,
} from './describe';
import { sendLog } from './download';
import { HttpError, send, sendJson, TEXT } from './exchange';
import type { RouteCall, Route } from './route';
import { flag, integer, listOf, text } from './schema';

const OUTPUT_LINES = { usual: 100, most: 10_000 };
// A line that waits for a modem's carrier opens only when someone calls.
const OPEN_PATIENCE_MS = 10_000;

function show({ site, visitor, name, response }: RouteCall): void {
  sendJson(response, detail(site, visitor, reach(site, visitor, name)));
}

async function output({ site, visit, visitor, name, response }: RouteCall): Promise<void> {
  const { console } = enterPast(site, visitor, name);
  const lines = Number(visit.query.get('lines') ?? OUTPUT_LINES.usual);
  send(response, TEXT, await site.logs.of(console).replay(lines));
}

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

async function up(call: RouteCall): Promise<void> {
  const { console } = enterToWrite(call);
  if (console.status === 'down') console.journal.info(`brought up by ${who(call.visitor.caller)}`);
  await within(OPEN_PATIENCE_MS, console.open(), undefined);
  if (console.status === 'down')
    throw new HttpError(502, `${console.name} stays down: ${console.downReason}`);
  show(call);
}

async function down(call: RouteCall): Promise<void> {
  await fromSeat(call, ({ console }) => console.close(call.visitor.caller));
  show(call);
}

async function sendBreak(call: RouteCall): Promise<void> {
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

function log({ site, visitor, name, response }: RouteCall): Promise<void> {
  return sendLog(site, visitor, enterPast(site, visitor, name).console, response);
}

const DETAIL_REPLY = { 'application/json': CONSOLE_DETAIL };
export const FORCE = flag('take the seat from whoever has it');
export const SEAT_TAKEN = 'Someone else has the seat';

export const CONSOLE_ROUTES: readonly Route[] = [
  {
    method: 'GET',
    path: '/api/consoles',
    id: 'listConsoles',
    summary: 'List the consoles that the caller may use',
    reply: { 'application/json': listOf(CONSOLE_SUMMARY) },
    async answer({ site, visitor, response }) {
      const list = await listAsJson(site, visitor, reachable(site, visitor));
      send(response, 'application/json', `${list}\n`);
    },
  },
  {
    method: 'GET',
    path: '/api/consoles/{name}',
    id: 'showConsole',
    summary: "Show a console's state",
    reply: DETAIL_REPLY,
    answer: show,
  },
  {
    method: 'GET',
    path: '/api/consoles/{name}/output',
    id: 'readOutput',
    summary: 'Give the last lines of output, byte for byte',
    parameters: {
      lines: {
        ...integer('how many'),
        minimum: 1,
        maximum: OUTPUT_LINES.most,
        default: OUTPUT_LINES.usual,
      },
    },
    reply: { 'text/plain': text() },
    answer: output,
  },
  {
    method: 'GET',
    path: '/api/consoles/{name}/log',
    id: 'downloadLog',
    summary: 'Give the log file',
    reply: { 'application/octet-stream': text() },
    answer: log,
  },
  {
    method: 'POST',
    path: '/api/consoles/{name}/up',
    id: 'bringUp',
    summary: 'Open the line',
    reply: DETAIL_REPLY,
    refusals: { 502: 'The line stays down' },
    answer: up,
  },
  {
    method: 'POST',
    path: '/api/consoles/{name}/down',
    id: 'takeDown',
    summary: 'Close the line',
    parameters: { force: FORCE },
    reply: DETAIL_REPLY,
    refusals: { 409: SEAT_TAKEN },
    answer: down,
  },
  {
    method: 'POST',
    path: '/api/consoles/{name}/break',
    id: 'sendBreak',
    summary: 'Send a break',
    parameters: { slot: text("which break; 0, the default, is the console's own"), force: FORCE },
    reply: DETAIL_REPLY,
    refusals: { 409: SEAT_TAKEN, 502: 'The line is down, or did not take the break' },
    answer: sendBreak,
  },
];
