// Makes output shorter without changing the screen that it leaves.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CANCEL, LARGEST_SIZE, type Size } from '../../config/terminal';
import type { Picture } from './model';
import {
  AT_A_TIME,
  BEFORE_A_CLEAR,
  lastClear,
  lastRunOfLines,
  modesAfter,
  placeToResume,
  sizeDrawnIn,
  unfinished,
} from './scan';

// Megabytes of real output are drawn well within this. Of what is not, the middle is left out.
const PATIENCE_MS = 5000;

/** A page of lines in the line-drawing set is the work of noise, and must not garble all that follows. */
const outlastsLines = (setting: string): boolean => setting !== '\x1b(0' && setting !== '\x0e';

/** Drops what can no longer show, but for the modes that it set. */
function withoutHidden(output: Buffer): Buffer {
  const reset = output.lastIndexOf('\x1bc');
  const bytes = output.subarray(Math.max(0, reset));
  const text = bytes.toString('latin1');
  const run = lastRunOfLines(text);
  const lead = Math.max(0, lastClear(bytes) - BEFORE_A_CLEAR);
  const start = Math.max(lead - unfinished(bytes.subarray(0, lead)), run);
  if (start <= 0) return bytes;
  const { otherScreen, settings, hasRegion } = modesAfter(text.slice(0, start));
  // An editor's screen has another beneath it, and what is outside a region does not scroll.
  if (otherScreen || (hasRegion && start === run)) return bytes;
  const lasting = start === run ? settings.filter(outlastsLines) : settings;
  return Buffer.concat([Buffer.from(lasting.join(''), 'latin1'), bytes.subarray(start)]);
}

/** Takes output of any length, a slice in each turn of the event loop. */
export async function shortened(output: Buffer, window: Size | undefined): Promise<Buffer> {
  const deadline = performance.now() + PATIENCE_MS;
  let short = withoutHidden(output.subarray(0, AT_A_TIME));
  for (let at = AT_A_TIME; at < output.length; at += AT_A_TIME) {
    if (short.length > AT_A_TIME / 2) short = (await pictureOf(short, window)).drawing;
    else await nextTurn();
    if (performance.now() > deadline && at < output.length - AT_A_TIME) {
      at = Math.max(at, placeToResume(output.subarray(0, -AT_A_TIME)));
      short = Buffer.concat([short, Buffer.from(CANCEL)]);
    }
    short = withoutHidden(Buffer.concat([short, output.subarray(at, at + AT_A_TIME)]));
  }
  return short;
}

export async function pictureOf(
  output: Buffer,
  window: Size | undefined,
  wanted: Partial<Size> = {},
): Promise<Picture> {
  const usual = window ?? sizeDrawnIn(output);
  const side = (name: keyof Size): number =>
    Math.min(LARGEST_SIZE[name], wanted[name] ?? usual[name]);
  return (await import('./model')).draw(output, {
    columns: Math.max(2, side('columns')),
    rows: side('rows'),
  });
}
