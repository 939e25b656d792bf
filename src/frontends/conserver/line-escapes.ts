// The writer's escapes that act on the line and the log.
import type { BreakSpec } from '../../config/console';
import { describeSystemError } from '../../config/diagnostic';
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import { askCharacter, confirm } from './prompts';
import type { ReplyEnd, AttachedClient } from './attached-client';
import { oneLine } from './status';

// A line that takes longer to open than this is reported as `connecting`, and the rest follows.
const OPENS_AT_ONCE_MS = 500;
// Past this the user gets the keyboard back, and a notice tells how it ended.
const OPEN_PATIENCE_MS = 12_000;
const SLOT = /[0-9a-z]/;

const bySlot = <T>(slots: ReadonlyMap<string, T>): [string, T][] =>
  [...slots].sort(([a], [b]) => (a < b ? -1 : 1));

function sayList(attached: AttachedClient, rows: readonly string[]): undefined {
  attached.say(['list]', ...rows.map(oneLine), ''].join('\r\n'));
}

function breakRow([slot, spec]: [string, BreakSpec | undefined]): string {
  const delay = String(spec?.delayMs ?? 0).padStart(3);
  return ` ${slot} - ${delay}ms, ${spec ? `\`${spec.text}'` : '<undefined>'}`;
}

export async function sendBreak(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, attachment } = attached;
  attached.say('halt ');
  const slot = await askCharacter(attached);
  const { breaks, defaultBreak } = console.spec;
  if (slot === '?')
    return sayList(attached, [
      breakRow(['0', breaks.get(defaultBreak)]),
      ...bySlot(breaks).map(breakRow),
    ]);
  if (!SLOT.test(slot)) return 'aborted';
  if (breaks.get(slot === '0' ? defaultBreak : slot)?.confirm && !(await confirm(attached)))
    return 'aborted';
  try {
    const result = await console.sendBreak(slot, attachment);
    return result === 'denied' ? 'aborted' : result;
  } catch (error) {
    return `failed: ${oneLine(describeSystemError(error))}`;
  }
}

const TASK_ENDINGS = {
  denied: 'aborted',
  undefined: 'undefined',
  busy: 'aborted - task running',
  failed: 'failure',
};

export async function runTask(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, attachment } = attached;
  attached.say('task ');
  const id = await askCharacter(attached);
  if (id === '?') {
    const rows = bySlot(console.spec.tasks).map(
      ([slot, { description, command }]) => ` ${slot} - \`${description || command.text}'`,
    );
    return sayList(attached, rows.length > 0 ? rows : [' <undefined>']);
  }
  if (id === '.' && console.tasks.isRunning && attachment.isWriter) {
    console.tasks.stop();
    return 'terminate';
  }
  if (!SLOT.test(id)) return 'aborted';
  if (console.spec.tasks.get(id)?.confirm && !(await confirm(attached))) return 'aborted';
  const result = await console.tasks.start(id, attachment);
  return result === 'started' ? `\`${id}' started` : TASK_ENDINGS[result];
}

export async function quote(attached: AttachedClient): Promise<ReplyEnd> {
  attached.say('quote \\');
  let digits = '';
  while (digits.length < 3) {
    const digit = await askCharacter(attached);
    if (!/[0-7]/.test(digit)) return ' aborted';
    attached.say(digit);
    digits += digit;
  }
  attached.say(']');
  attached.attachment.write(Buffer.of(parseInt(digits, 8)));
  return undefined;
}

/** What was typed before the escape still reaches the line. */
async function close({ console, viewer }: AttachedClient): Promise<void> {
  await console.input.passedOn();
  await console.close(viewer.caller);
  viewer.believesUp = false;
}

export async function reopen(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, viewer } = attached;
  if (console.status !== 'down') await close(attached);
  const opened = console.open().then(() => true);
  if (console.spec.line.kind === 'host' || !(await within(OPENS_AT_ONCE_MS, opened, false))) {
    attached.say('connecting...');
    attached.flush();
    if (!(await within(OPEN_PATIENCE_MS, opened, false))) return '';
  }
  viewer.believesUp = console.line !== undefined;
  return viewer.believesUp ? 'up' : 'down';
}

export async function takeDown(attached: AttachedClient): Promise<ReplyEnd> {
  const wasDown = attached.console.status === 'down';
  // Also when it is down, since that ends the retrying.
  await close(attached);
  return wasDown ? 'ok' : 'line down';
}

export function toggleFlow({ console }: AttachedClient): ReplyEnd {
  const { kind } = console.spec.line;
  if (kind !== 'device' && kind !== 'exec') return 'ok';
  try {
    const on = console.line?.toggleFlowControl?.();
    return on === undefined ? 'failed' : `ixon ${on ? 'ON' : 'OFF'}`;
  } catch {
    return 'failed';
  }
}

export function toggleLogging({ console: { stream }, attachment }: AttachedClient): ReplyEnd {
  stream.setRecording(!stream.isRecording, `by ${who(attachment.caller)}`);
  return `logging ${stream.isRecording ? 'on' : 'off'}`;
}
