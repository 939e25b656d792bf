// Each console's last line, for the list: from memory or, after a restart, from its history or log.
import type { Console } from '../../mux/console';
import { lastPlainLine } from '../../records/plain-text';
import type { Site } from '../site';

const SEARCHED_BYTES = { memory: 1024, log: 4096 };
export const LONGEST_LINE = 200;

const said = new WeakMap<Console, { readonly at: number; readonly text: string }>();
const logged = new WeakMap<Console, string>();

/** On a menu, what was last written at one place counts as a line. */
function lastLineIn(output: Buffer): string {
  const lines = output.toString('latin1').replace(/\x1b\[[\d;]*[Hf]/g, '\n');
  return lastPlainLine(Buffer.from(lines, 'latin1')).slice(0, LONGEST_LINE);
}

export function lastLineOf(site: Site, console: Console, mayReadLog: () => boolean): string {
  const { stream } = console;
  let known = said.get(console);
  if (known?.at !== stream.end) {
    const text = lastLineIn(stream.recent(SEARCHED_BYTES.memory)) || (known?.text ?? '');
    said.set(console, (known = { at: stream.end, text }));
  }
  if (known.text) return known.text;
  const stored = site.history.lastLine(console)?.text.trim().slice(0, LONGEST_LINE);
  return stored ?? (logged.has(console) && mayReadLog() ? (logged.get(console) ?? '') : '');
}

/** One log at a time, so that a large site's start does not wait behind it. */
export async function recallLastLines(site: Site): Promise<void> {
  if (site.history.isStored) return;
  for (const console of site.consoles.all) {
    if (!console.spec.log || site.consoles.isShutDown) continue;
    const text = lastLineIn(await site.screens.earlier(console, SEARCHED_BYTES.log));
    if (!text) continue;
    logged.set(console, text);
    console.statusChanged();
  }
}
