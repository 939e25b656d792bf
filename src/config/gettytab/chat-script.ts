// Turns the text of a chat script into its expect and send steps.
import { textToBytes } from '../source';
import { findPasted } from '../text';
import { characterAt, type Escape, type Flaw, readEscape } from './escapes';

/** How long one `\p` lasts. */
export const CHAT_PAUSE_MS = 500;

export type SendPart = Buffer | 'pause';

/** `text` is the word as it was written, for messages. An empty step succeeds at once. */
export type ChatStep =
  | { readonly kind: 'expect'; readonly text: string; readonly bytes: Buffer }
  | { readonly kind: 'send'; readonly text: string; readonly parts: readonly SendPart[] };

export interface ChatScript {
  /** Expect, send, expect and so on. Flaws or not, these are the best reading of the text. */
  readonly steps: ChatStep[];
  readonly flaws: Flaw[];
}

/**
 * `plain` is a script on its own, as on a command line. In `gettytab` the file's own escapes work
 * too, and a chat escape may have its backslash doubled, as BSD's getty needs it.
 */
export type ChatSyntax = 'plain' | 'gettytab';

type ChatEscape = Omit<Escape, 'bytes'> & { readonly bytes: SendPart };

// prettier-ignore
const LETTERS: Readonly<Record<string, number>> = {
  a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27, s: 32, S: 32,
};

const BACKSLASH = Buffer.from('\\');
const KNOWN = 'the escapes are \\a \\b \\e \\f \\n \\p \\r \\s \\t \\xNN and \\0NNN';

/** Reads the manual's escape at `index`, if what stands there is one. */
function readChatEscape(word: string, index: number): ChatEscape | undefined {
  const rest = word.slice(index + 1, index + 5);
  const letter = LETTERS[rest.charAt(0)];
  if (letter !== undefined) return { bytes: Buffer.of(letter), length: 2 };
  if (rest.startsWith('p')) return { bytes: 'pause', length: 2 };
  const hex = /^x([\da-fA-F]{0,2})/.exec(rest)?.[1];
  if (hex === '') {
    return { bytes: Buffer.from('x'), length: 2, flaw: '\\x needs hex digits, as in \\x0d' };
  }
  if (hex) return { bytes: Buffer.of(parseInt(hex, 16)), length: 2 + hex.length };
  // Three more digits only where they fit a byte, so that \0721 is a colon and a 1.
  const octal = /^0(?:[0-3][0-7]{2}|[0-7]{0,2})/.exec(rest)?.[0];
  return octal ? { bytes: Buffer.of(parseInt(octal, 8)), length: 1 + octal.length } : undefined;
}

function readPlain(word: string, index: number): ChatEscape {
  const known = readChatEscape(word, index);
  if (known) return known;
  const next = characterAt(word, index + 1);
  if (next === '') return { bytes: BACKSLASH, length: 1, flaw: 'a lone backslash: write \\\\' };
  const flaw = /[a-z\d]/i.test(next) ? `\\${next} is no chat escape: ${KNOWN}` : undefined;
  return { bytes: textToBytes(next), length: 1 + next.length, flaw };
}

function readInGettytab(word: string, index: number): ChatEscape {
  if (word[index] === '^') return readEscape(word, index);
  if (word.startsWith('\\\\\\\\', index)) return { bytes: BACKSLASH, length: 4 };
  if (word.startsWith('\\\\', index)) {
    if (/["']/.test(word.charAt(index + 2))) {
      return { bytes: Buffer.from(word.charAt(index + 2)), length: 3 };
    }
    const doubled = readChatEscape(word, index + 1);
    // Modems have commands such as AT\N3, so before anything else the backslash is meant.
    return doubled ? { ...doubled, length: doubled.length + 1 } : { bytes: BACKSLASH, length: 2 };
  }
  const known = readChatEscape(word, index);
  if (known) return known;
  const escape = readEscape(word, index);
  const next = word.charAt(index + 1);
  if (!escape.flaw || !/[a-z89]/i.test(next)) return escape;
  return { ...escape, flaw: `\\${next} is no chat escape: ${KNOWN}` };
}

interface Word {
  readonly text: string;
  readonly index: number;
  readonly quoted: boolean;
}

function splitWords(script: string, syntax: ChatSyntax): Word[] {
  const width = (at: number): number =>
    script[at] === '\\' || (script[at] === '^' && syntax === 'gettytab') ? 2 : 1;
  const isGap = (at: number): boolean => at >= script.length || /[ \t\r\n]/.test(script.charAt(at));
  // Once a quote is known to have no partner, the rest is not searched for one again.
  const quotes = new Set(['"', "'"]);
  const words: Word[] = [];
  for (let index = 0; index < script.length; index++) {
    if (isGap(index)) continue;
    const first = script.charAt(index);
    let end = index + 1;
    if (quotes.has(first)) {
      while (end < script.length && !(script[end] === first && isGap(end + 1))) end += width(end);
      if (end >= script.length) quotes.delete(first);
    }
    const quoted = quotes.has(first);
    if (quoted) end++;
    else for (end = index; !isGap(end);) end += width(end);
    words.push({ text: script.slice(index, end), index, quoted });
    index = end;
  }
  return words;
}

function decodeWord(word: Word, kind: ChatStep['kind'], syntax: ChatSyntax, flaws: Flaw[]) {
  const text = word.quoted ? word.text.slice(1, -1) : word.text;
  const start = word.index + (word.quoted ? 1 : 0);
  const parts: SendPart[] = [];
  let pending: Buffer[] = [];
  const flush = (): void => {
    const bytes = Buffer.concat(pending);
    if (bytes.length > 0) parts.push(bytes);
    pending = [];
  };
  let done = 0;
  for (const { index } of text.matchAll(syntax === 'gettytab' ? /[\\^]/g : /\\/g)) {
    if (index < done) continue;
    const escape = (syntax === 'gettytab' ? readInGettytab : readPlain)(text, index);
    const report = (message: string) =>
      flaws.push({ severity: 'error', index: start + index, message });
    if (escape.flaw) report(escape.flaw);
    pending.push(textToBytes(text.slice(done, index)));
    done = index + escape.length;
    if (escape.bytes !== 'pause') {
      pending.push(escape.bytes);
    } else if (kind === 'expect') {
      report('\\p stands in a string to expect: move it to one that is sent, or start with ""');
    } else {
      flush();
      parts.push('pause');
    }
  }
  pending.push(textToBytes(text.slice(done)));
  flush();
  return parts;
}

export function parseChatScript(script: string, syntax: ChatSyntax = 'plain'): ChatScript {
  const flaws: Flaw[] = [];
  const pasted = findPasted(script);
  if (pasted) flaws.push({ severity: 'warning', ...pasted });
  const steps = splitWords(script, syntax).map((word, position): ChatStep => {
    const { text, index } = word;
    if (!word.quoted && /^["']./.test(text)) {
      const message = `this ${text[0]} is never closed: close it, or write \\${text[0]} for the character`;
      flaws.push({ severity: 'warning', index, message });
    }
    if (position % 2) return { kind: 'send', text, parts: decodeWord(word, 'send', syntax, flaws) };
    const parts = decodeWord(word, 'expect', syntax, flaws);
    return { kind: 'expect', text, bytes: Buffer.concat(parts.filter((part) => part !== 'pause')) };
  });
  return { steps, flaws };
}

/** One whole text, blanks and quotes included, with a script's escapes. */
export function parseChatText(
  text: string,
  kind: 'expect' | 'send',
): { parts: SendPart[]; flaws: Flaw[] } {
  const flaws: Flaw[] = [];
  return { parts: decodeWord({ text, index: 0, quoted: false }, kind, 'plain', flaws), flaws };
}
