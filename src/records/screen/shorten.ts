// Makes output shorter without changing the screen that it leaves.
import { LARGEST_SIZE, type Size } from '../../config/terminal';
import type { Picture } from './model';
import { lastClear, lastRunOfLines, modesAfter, sizeDrawnIn, unfinished } from './scan';

// A clear goes by the cursor and the colours that came just before it.
const BEFORE_A_CLEAR = 4096;

/** A page of lines in the line-drawing set is the work of noise, and must not garble all that follows. */
const outlastsLines = (setting: string): boolean => setting !== '\x1b(0' && setting !== '\x0e';

/** Drops what can no longer show, but for the modes that it set. */
export function withoutHidden(output: Buffer): Buffer {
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
