// `ws`: asks the terminal how large it is, and tells the line.
import type { Entry } from '../config/gettytab/resolve';
import { limited } from './clock';
import { PromptEditor } from './editor';
import type { GettyLine } from './line';
import { show } from './prompt';
import { readByte } from './terminal';

// Save the cursor, move it as far as it goes, ask where it is, put it back. Any VT100 knows these.
const QUESTION = Buffer.from('\x1b7\x1b[999;999H\x1b[6n\x1b8');
// Where no name is asked, the reply would reach the shell. This allows for a terminal server abroad.
const REPLY_MS = 1000;

/** Does not wait. Gives what takes each escape sequence that comes, and says if it was the reply. */
export async function askSize(
  line: GettyLine,
  entry: Entry,
  signal: AbortSignal,
): Promise<(sequence: string) => boolean> {
  await show(line, entry, QUESTION, signal);
  return (sequence) => {
    const [rows = 0, columns = 0] =
      /^\[(\d{1,4});(\d{1,4})R$/.exec(sequence)?.slice(1).map(Number) ?? [];
    // F3 with a modifier key looks like a report from the first row.
    if (rows < 2 || columns < 2) return false;
    line.terminal.setSize({ rows, columns });
    return true;
  };
}

/** For a line on which getty reads nothing else. */
export async function awaitSize(line: GettyLine, entry: Entry, signal: AbortSignal): Promise<void> {
  const isReply = await askSize(line, entry, signal);
  await line.terminal.drain(signal);
  const editor = new PromptEditor(entry);
  await limited(line.clock, REPLY_MS, signal, async (inner) => {
    while (!isReply(editor.press(await readByte(line.terminal, inner)).sequence ?? ''));
  });
}
