// Writes to the person on the line, and reads their answer.
import type { Entry } from '../config/gettytab/resolve';
import { LFLAG } from '../os/termios-flags';
import { withReturns } from './banner';
import { matcher } from './chat';
import { CUT_SHORT, unless } from './clock';
import type { AnswerEnding } from './editor';
import { type Habits, ParityGuess } from './habits';
import type { GettyLine } from './line';
import { addParity, translatesNewline, withParity } from './modes';
import { readByte } from './terminal';

export type Answer =
  /** The text is undefined if it was too long. */
  | { readonly ending: AnswerEnding; readonly text: string | undefined; readonly habits: Habits }
  | { readonly ending: 'ppp' | 'outdated' };

export interface Question {
  readonly prompt: Buffer;
  readonly secret?: boolean;
  readonly watchForPpp?: boolean;
  /** The last answer ended with CR, so an LF now is the rest of that and no answer. */
  readonly afterReturn?: boolean;
  /** Takes the question back, once nothing is typed. */
  readonly outdated?: AbortSignal;
  /** Gets each escape sequence that the terminal sends, without its ESC. */
  readonly onSequence?: (sequence: string) => void;
}

export async function show(
  { terminal }: GettyLine,
  entry: Entry,
  bytes: Buffer,
  signal: AbortSignal,
): Promise<void> {
  if (bytes.length === 0) return;
  const output = withParity(entry, bytes);
  if (!entry.unbuffered) return terminal.write(output, signal);
  for (const byte of output) await terminal.write(Buffer.of(byte), signal);
}

/** As `show`, with each LF starting a new line whatever the modes are. */
export function say(
  line: GettyLine,
  entry: Entry,
  text: Buffer | string,
  signal: AbortSignal,
): Promise<void> {
  const bytes = typeof text === 'string' ? Buffer.from(text) : text;
  const translated = translatesNewline(line.terminal.modes());
  return show(line, entry, translated ? bytes : withReturns(bytes), signal);
}

// The start of an LCP frame, with its control byte escaped or not (RFC 1662).
const PPP_STARTS = [Buffer.from('7eff7d23c021', 'hex'), Buffer.from('7eff03c021', 'hex')];
const PPP_FLAG_AND_ADDRESS = Buffer.from('7eff', 'hex');

/** Reads the answer to a prompt that has been shown, and not a byte more. */
export async function readAnswer(
  line: GettyLine,
  entry: Entry,
  { prompt, secret, watchForPpp, afterReturn, outdated, onSequence }: Question,
  signal: AbortSignal,
): Promise<Answer> {
  const typing = new ParityGuess(entry, secret);
  const read = (inner: AbortSignal) => readByte(line.terminal, inner);
  const frames = watchForPpp ? PPP_STARTS.map(matcher) : [];
  const frameBegins = watchForPpp ? matcher(PPP_FLAG_AND_ADDRESS) : undefined;
  let inFrame = false;
  // Exact modes may have left the echoing to the driver.
  const echoes = (line.terminal.modes().lflag & LFLAG.ECHO) === 0;

  for (let first = true; ; first = false) {
    const byte = await (outdated && typing.editor.isBlank
      ? unless(outdated, signal, read)
      : read(signal));
    if (byte === CUT_SHORT) return { ending: 'outdated' };
    if (first && afterReturn && (byte & 0x7f) === 0x0a) continue;
    if (frames.filter((found) => found(byte)).length > 0) return { ending: 'ppp' };
    // The byte after the address may be 3, which is no ^C.
    const isControlField = inFrame && byte === 0x03;
    inFrame = frameBegins?.(byte) ?? false;
    if (isControlField) continue;

    const { echo, redraw, ending, sequence } = typing.press(byte);
    const { editor, parity } = typing;
    if (sequence) onSequence?.(sequence);
    if (ending) {
      if (echoes && ending !== 'break') await say(line, entry, '\n', signal);
      const { text, eraseKey, killKey } = editor;
      const capitalsOnly = entry.detectCapitals && /^[^a-z]*[A-Z][^a-z]*$/.test(text ?? '');
      const habits = { sendsReturn: ending === 'return', capitalsOnly, parity, eraseKey, killKey };
      return { ending, text, habits };
    }
    if (!echoes) continue;
    const bytes = Buffer.from(echo);
    await show(line, entry, parity ? addParity(bytes, parity) : bytes, signal);
    if (redraw) {
      const again = [Buffer.from('\n'), prompt, Buffer.from(editor.shown)];
      await say(line, entry, Buffer.concat(again), signal);
    }
  }
}
