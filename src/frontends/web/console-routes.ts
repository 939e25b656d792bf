// The routes for consoles: their state, their output, up, down and break.
import { describeSystemError } from '../../config/diagnostic';
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import { CONSOLE_DETAIL, CONSOLE_SUMMARY } from './console-schemas';
import { detail, enterPast, reach, reachable, listAsJson } from './describe';
import { sendLog } from './download';
import { HttpError, send, sendJson, TEXT } from './exchange';
import type { RouteCall, Route } from './route';
import { integer, listOf, text } from './schema';
import { enterToWrite, FORCE, fromSeat, SEAT_TAKEN } from './seat';

const OUTPUT_LINES = { usual: 100, most: 10_000 };
// A line that waits for a modem's carrier opens only when someone calls.
const OPEN_PATIENCE_MS = 10_000;

async function list({ site, visitor, response }: RouteCall): Promise<void> {
  const json = await listAsJson(site, visitor, reachable(site, visitor));
  send(response, 'application/json', `${json}\n`);
}

function show({ site, visitor, name, response }: RouteCall): void {
  sendJson(response, detail(site, visitor, reach(site, visitor, name)));
}

async function output({ site, visit, visitor, name, response }: RouteCall): Promise<void> {
  const { console } = enterPast(site, visitor, name);
  const lines = Number(visit.query.get('lines') ?? OUTPUT_LINES.usual);
  send(response, TEXT, await site.logs.of(console).replay(lines));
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

export const CONSOLE_ROUTES: readonly Route[] = [
  {
    method: 'GET',
    path: '/api/consoles',
    id: 'listConsoles',
    summary: 'List the consoles that the caller may use',
    reply: { 'application/json': listOf(CONSOLE_SUMMARY) },
    answer: list,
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
