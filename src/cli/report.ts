// Shows diagnostics as a compiler does: the place and message, the line, and a caret under the spot.
import { type Diagnostic, formatDiagnostic } from '../config/diagnostic';
import { linesOf, type Source, type SourceLine } from '../config/source';
import { widthOf, wrapText } from './wrap';

// Past this many, one mistake is usually repeating itself, or the file is of another kind.
const MAX_SHOWN = 200;
// How much of a long line is shown on each side of the caret.
const CONTEXT = 100;

// Reports get pasted into tickets. These are conserver.cf's secrets, slips of the pen included.
const SECRET = /(?:^|[\s;{])(?:pas+w(?!dfile)|ipmi?kg)/i;

const COLOURS = { error: 31, warning: 33 } as const;
const WIDE = /[\p{Script=Han}\p{Emoji_Presentation}\u3000-\u30ff\uac00-\ud7a3\uff01-\uff60]/u;

/** Keeps each character's place, so that the caret stays under the right one. */
function visible(text: string): string {
  return text.replace(/(?!\t)[\p{Cc}\p{Cf}\p{Cs}]/gu, '\ufffd');
}

function blanksAsWideAs(text: string): string {
  const blank = (character: string): string => {
    if (character === '\t') return character;
    if (/\p{M}/u.test(character)) return '';
    return WIDE.test(character) ? '  ' : ' ';
  };
  return Array.from(text, blank).join('');
}

function quote(text: string, column: number): [line: string, indent: string] {
  const at = column - 1;
  const before = (at > CONTEXT ? '...' : '') + visible(text.slice(Math.max(0, at - CONTEXT), at));
  const after = visible(text.slice(at, at + CONTEXT)) + (text.length > at + CONTEXT ? '...' : '');
  return [`    ${before}${after}`, `    ${blanksAsWideAs(before)}`];
}

/** `sourceOf` gives a file's text; where it gives none, the message stands alone. */
export function printDiagnostics(
  stream: NodeJS.WriteStream,
  diagnostics: readonly Diagnostic[],
  sourceOf: (file: string) => Source | undefined,
): void {
  const coloured = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const paint = (text: string, code: number) => (coloured ? `\x1b[${code}m${text}\x1b[0m` : text);
  const files = new Map<string, SourceLine[]>();
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const crowded = diagnostics.length > MAX_SHOWN && errors.length > 0;
  const shown = (crowded ? errors : diagnostics).slice(0, MAX_SHOWN);
  for (const diagnostic of shown) {
    const { file, line, column } = diagnostic.place;
    if (!files.has(file)) {
      const source = sourceOf(file);
      files.set(file, source ? linesOf(source) : []);
    }
    stream.write(`${paint(wrapText(formatDiagnostic(diagnostic), widthOf(stream)), 1)}\n`);
    const text = files.get(file)?.[line - 1]?.text;
    if (text === undefined || SECRET.test(text)) continue;
    const [quoted, indent] = quote(text, column);
    stream.write(`${quoted}\n${indent}${paint('^', COLOURS[diagnostic.severity])}\n`);
  }
  if (shown.length < diagnostics.length) {
    stream.write(`... and ${diagnostics.length - shown.length} more\n`);
  }
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** As in `2 errors, 1 warning`. */
export function summarise(diagnostics: readonly Diagnostic[]): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = diagnostics.length - errors;
  const first = errors === 0 ? 'no errors' : counted(errors, 'error');
  return warnings === 0 ? first : `${first}, ${counted(warnings, 'warning')}`;
}
