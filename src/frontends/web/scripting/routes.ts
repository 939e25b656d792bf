// The routes by which a job drives a console: it types, runs a task, and waits for an answer.
import { describeSystemError } from '../../../config/diagnostic';
import { parseTime } from '../../../config/time-text';
import type { Match } from '../../../expect/matcher';
import { formatExit } from '../../../mux/commands';
import type { Console } from '../../../mux/console';
import { MAX_WAITING_INPUT } from '../../../mux/input';
import { within } from '../../../os/pacing';
import type { PastStart } from '../../past-output';
import { checkSeat, enterToWrite, FORCE, SEAT_TAKEN, seatFor } from '../seat';
import { enter, enterPast } from '../describe';
import { HttpError, sendJson } from '../exchange';
import type { RouteCall, Route } from '../route';
import { flag, integer, listOf, number, object, orNull, text } from '../schema';
import { rememberInput } from '../../recent-input';
import { Search, soughtIn } from './search';
import { RequestViewer, TIMEOUT_SECONDS } from './request-viewer';

const MAX_INPUT_BYTES = 1024 * 1024;
const MAX_TASK_OUTPUT = 64 * 1024;

interface OutputPlace {
  readonly position: number;
  readonly epoch: string;
}

function placeOf({ site }: RouteCall, console: Console): OutputPlace {
  return { position: site.history.position(console), epoch: console.stream.epoch };
}

/** Attaches for as long as `use` takes. `search` is there if the query names something to wait for. */
async function during(
  call: RouteCall,
  console: Console,
  use: (viewer: RequestViewer, search: Search | undefined) => Promise<object>,
  passive = false,
): Promise<void> {
  const sought = soughtIn(call.visit.query);
  const viewer = new RequestViewer(call, console, passive);
  const search = sought.length > 0 ? new Search(viewer, sought) : undefined;
  try {
    await search?.open();
    sendJson(call.response, await use(viewer, search));
  } catch (error) {
    viewer.attachment.cancelInput('its request has failed');
    throw error;
  } finally {
    search?.close();
    viewer.attachment.detach();
  }
}

function input(call: RouteCall): Promise<void> {
  const { console } = enterToWrite(call);
  const { body: bytes, visitor } = call;
  if (bytes.length === 0)
    throw new HttpError(400, 'send what is to be typed as the body, as with curl --data-binary');
  checkSeat(call, console);
  return during(call, console, async (viewer, search) => {
    await viewer.untilUp();
    if (console.input.waiting > MAX_WAITING_INPUT)
      throw new HttpError(503, `${console.name} has yet to take earlier input: try again later`);
    const seat = seatFor(call, viewer.attachment);
    const place = placeOf(call, console);
    // What came before is no answer to this.
    viewer.attachment.discardBacklog();
    rememberInput(console, { user: visitor.caller.user, position: place.position, bytes });
    seat.write(bytes);
    if (search) return { ...place, match: await search.run({}), gaps: search.gaps };
    // Unless a time is given, a slow line has as long as it keeps moving.
    const passed = console.input.passedOn('to give up');
    const isLimited = call.visit.query.has('timeout');
    const isTaken = await (isLimited ? within(viewer.msLeft, passed, 'late') : passed);
    if (isTaken === 'late') {
      const left = `${viewer.attachment.cancelInput('its time ran out')} of ${bytes.length} bytes`;
      throw new HttpError(504, `the line has not taken ${left} in time: give a longer "timeout"`);
    }
    if (!isTaken) viewer.attachment.cancelInput('the line takes nothing');
    viewer.checkInput();
    return place;
  });
}

function startIn({ visit: { query } }: RouteCall, { name, stream }: Console): PastStart {
  const [from, since, epoch] = ['from', 'since', 'epoch'].map((key) => query.get(key) ?? undefined);
  if (from !== undefined && since !== undefined)
    throw new HttpError(400, 'give "from" or "since", not both');
  if (Number(from) > stream.end && (epoch ?? stream.epoch) === stream.epoch)
    throw new HttpError(400, `${name} has no position ${from}: its output ends at ${stream.end}`);
  if (from !== undefined) return { from: Number(from), epoch };
  try {
    return { since: since === undefined ? since : parseTime(since) };
  } catch (error) {
    throw new HttpError(400, `"since": ${describeSystemError(error)}`);
  }
}

function expect(call: RouteCall): Promise<void> {
  const { site, visitor, name, visit } = call;
  const looksBack = visit.query.has('from') || visit.query.has('since');
  const { console } = (looksBack ? enterPast : enter)(site, visitor, name);
  const start = startIn(call, console);
  return during(call, console, async (_, search) => {
    if (!search) throw new HttpError(400, 'say what to wait for, with "expect" or "regex"');
    const { epoch } = placeOf(call, console);
    const match = await search.run(start);
    return { position: match.position, epoch, match, gaps: search.gaps };
  });
}

function task(call: RouteCall): Promise<void> {
  const { console } = enterToWrite(call);
  const id = call.visit.query.get('id') ?? '';
  if (!console.spec.tasks.has(id)) {
    const known = [...console.spec.tasks.keys()].sort().join(', ') || 'none';
    throw new HttpError(400, `give one of the tasks of ${console.name} as "id": it has ${known}`);
  }
  checkSeat(call, console);
  const run = async (viewer: RequestViewer): Promise<object> => {
    const place = placeOf(call, console);
    const result = await console.tasks.start(id, seatFor(call, viewer.attachment));
    if (result === 'busy') throw new HttpError(409, `a task is still running on ${console.name}`);
    if (result !== 'started')
      throw new HttpError(502, `task ${id} did not start: the server's log says why`);
    let output = Buffer.alloc(0);
    for (let next; (next = await viewer.next());) {
      if (next.type === 'task output')
        output = Buffer.concat([output, next.bytes]).subarray(-MAX_TASK_OUTPUT);
      if (next.type !== 'task ended') continue;
      if (next.exit.code === 0) return { ...place, output: String(output) };
      throw new HttpError(
        502,
        `task ${id} ended with ${formatExit(next.exit)}`,
        {},
        { output: String(output) },
      );
    }
    const problem = `task ${id} still runs after ${viewer.timeoutMs / 1000} s: give a longer "timeout"`;
    throw new HttpError(504, problem, {}, { output: String(output) });
  };
  return during(call, console, run, true);
}

const TIMEOUT = {
  ...number('seconds to wait'),
  minimum: TIMEOUT_SECONDS.least,
  maximum: TIMEOUT_SECONDS.most,
  default: TIMEOUT_SECONDS.usual,
};
const WAITING = {
  expect: listOf(text(), 'wait for this text, or for the first of several; an echo does not count'),
  regex: listOf(text(), 'wait for this regular expression'),
  abort: listOf(text(), 'fail at once if this text comes first'),
  'abort-regex': listOf(text(), 'the same for a regular expression'),
  timeout: TIMEOUT,
  wait: flag('wait through a line that is down, or goes down'),
};
const WAIT_FAILURES = {
  422: 'An abort text came',
  502: 'The line is down, went down, or did not take the input',
  504: 'The time ran out',
};
const EPOCH = text('names the count of positions, which begins anew at a restart without history');
const FOUND = {
  match: object<Match>('Match', {
    index: integer('which "expect" or "regex", counted from 0 in their order'),
    text: text(),
    groups: listOf(orNull(text()), 'what the parentheses of a regular expression caught'),
    before: text('the plain text before the match, without the echo: at most its last MiB'),
    position: integer('the position after the match'),
  }),
  gaps: listOf(text(), 'why some output could not be searched; usually empty'),
};

export const SCRIPTING_ROUTES: readonly Route[] = [
  {
    method: 'POST',
    path: '/api/consoles/{name}/input',
    id: 'sendInput',
    summary: 'Type the body, and wait for an answer if one is named',
    parameters: { force: FORCE, ...WAITING },
    body: {
      type: 'application/octet-stream',
      schema: text('the bytes, as they are'),
      maxBytes: MAX_INPUT_BYTES,
    },
    reply: {
      'application/json': object(
        'Input',
        { position: integer('where the output stood just before'), epoch: EPOCH, ...FOUND },
        ['match', 'gaps'],
      ),
    },
    refusals: { 409: SEAT_TAKEN, ...WAIT_FAILURES },
    answer: input,
  },
  {
    method: 'GET',
    path: '/api/consoles/{name}/expect',
    id: 'expectOutput',
    summary: 'Wait for a text or a pattern',
    parameters: {
      from: integer('start at this position, and not now'),
      epoch: text('the epoch that came with that position'),
      since: text('start at this time, such as -5m or one in ISO 8601'),
      ...WAITING,
    },
    reply: {
      'application/json': object('Expected', {
        position: integer('where to go on from'),
        epoch: EPOCH,
        ...FOUND,
      }),
    },
    refusals: WAIT_FAILURES,
    answer: expect,
  },
  {
    method: 'POST',
    path: '/api/consoles/{name}/task',
    id: 'runTask',
    summary: "Run one of the console's tasks to its end",
    parameters: { id: text("the task's digit or letter"), force: FORCE, timeout: TIMEOUT },
    reply: {
      'application/json': object('TaskRun', {
        position: integer("where the console's output stood just before"),
        epoch: EPOCH,
        output: text('what the task printed: at most its last 64 KiB'),
      }),
    },
    refusals: {
      409: `${SEAT_TAKEN}, or a task is running`,
      502: 'The task failed',
      504: 'The task still runs',
    },
    answer: task,
  },
];
