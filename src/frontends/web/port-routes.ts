// The routes that show a console's serial port, and change it.
import { describeSystemError } from '../../config/diagnostic';
import { FLOWS, parsePortRequest } from '../../config/serial';
import type { PortChoices, PortRequest, PortStatus } from '../../config/serial';
import type { Console } from '../../mux/console';
import { controlPort, portStatus } from '../../mux/port-controls';
import { enterToWrite, FORCE, fromSeat, SEAT_TAKEN } from './seat';
import { PORT_STATUS } from './console-schemas';
import { reach } from './describe';
import { HttpError, sendJson } from './exchange';
import type { RouteCall, Route } from './route';
import { flag, integer, object, oneOf, text } from './schema';

const MAX_REQUEST_BYTES = 1024;

interface PortChange {
  readonly done: string;
  readonly port: PortStatus;
}

function statusOf(console: Console): PortStatus {
  const status = portStatus(console);
  if (status) return status;
  const { name, status: state, downReason = 'it is being opened' } = console;
  throw new HttpError(
    502,
    state === 'up' ? `${name} is not a serial port` : `${name} is down: ${downReason}`,
  );
}

function requestIn(body: Buffer): PortRequest {
  try {
    return parsePortRequest(JSON.parse(body.toString()));
  } catch (error) {
    throw new HttpError(400, describeSystemError(error));
  }
}

async function change(call: RouteCall): Promise<void> {
  statusOf(enterToWrite(call).console);
  const request = requestIn(call.body);
  await fromSeat(call, async (seat) => {
    const done = await controlPort(seat, request).catch((error: unknown) => {
      throw new HttpError(502, describeSystemError(error));
    });
    sendJson(call.response, { done, port: statusOf(seat.console) } satisfies PortChange);
  });
}

const PORT_REQUEST = object<PortChoices & { action: string; signal?: string }>(
  'PortRequest',
  {
    action: oneOf(
      ['set', 'pulse', 'guess', 'reset'],
      'guess tries the usual speeds; reset goes back to the configured settings',
    ),
    signal: oneOf(['dtr', 'rts'], 'the one to pulse'),
    baud: integer('for set, as are the rest'),
    framing: text('such as 8N1'),
    flow: oneOf(FLOWS),
    dtr: flag(),
    rts: flag(),
  },
  ['signal', 'baud', 'framing', 'flow', 'dtr', 'rts'],
);

const NO_PORT = 'The line is down, or is not a serial port';

export const PORT_ROUTES: readonly Route[] = [
  {
    method: 'GET',
    path: '/api/consoles/{name}/port',
    id: 'showPort',
    summary: "Show the serial port's settings, modem lines and error counts",
    reply: { 'application/json': PORT_STATUS },
    refusals: { 502: NO_PORT },
    answer: ({ site, visitor, name, response }) =>
      sendJson(response, statusOf(reach(site, visitor, name).console)),
  },
  {
    method: 'POST',
    path: '/api/consoles/{name}/port',
    id: 'changePort',
    summary: 'Change the serial port, pulse DTR or RTS, or find the speed',
    parameters: { force: FORCE },
    body: { type: 'application/json', schema: PORT_REQUEST, maxBytes: MAX_REQUEST_BYTES },
    reply: {
      'application/json': object<PortChange>('PortChange', {
        done: text('in words'),
        port: PORT_STATUS,
      }),
    },
    refusals: { 409: SEAT_TAKEN, 502: `${NO_PORT}, or cannot do that` },
    answer: change,
  },
];
