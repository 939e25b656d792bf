// Cuts the text of conserver.cf or console.cf into words and `{ } ;`, following `#include`.
import { InputError, type Place } from '../diagnostic';
import { readSource, type Source } from '../source';

// The manual's limit.
const MAX_INCLUDE_DEPTH = 10;
// Ten levels of files that each include the next many times would otherwise never end.
const MAX_INCLUDES = 20_000;
const MAX_INCLUDED_CHARACTERS = 32 * 1024 * 1024;

export interface Token extends Place {
  /** `run-on` stands where a value seems to have run into the next keyword. */
  readonly kind: 'word' | '{' | '}' | ';' | 'run-on' | 'end';
  readonly text: string;
}

/** Asked about each bare word inside a value. True ends the value in front of it. */
export type RunOnTest = (word: string, startsLine: boolean, afterComma: boolean) => boolean;

const BLANKS = /[ \t\n\v\f]*/y;
const BARE_WORD = /[^{};#\\" \t\n\v\f]+/y;
const WORD_WITH_MORE_AFTER = /[a-z]+(?=\s+[^\s;,}])/iy;
const INCLUDE = /#include[ \t]+(\S[^\n]*)/y;

class Input {
  readonly path: string;
  readonly text: string;
  offset = 0;
  #line = 1;
  #lineStart = 0;
  #lineEnd: number;

  constructor(source: Source) {
    this.path = source.path;
    this.text = source.text.replace(/\r\n?/g, '\n');
    this.#lineEnd = this.#find('\n', 0);
  }

  #find(character: string, from: number): number {
    const index = this.text.indexOf(character, from);
    return index < 0 ? this.text.length : index;
  }

  token(kind: Token['kind']): Token & { text: string } {
    while (this.#lineEnd < this.offset) {
      this.#line++;
      this.#lineStart = this.#lineEnd + 1;
      this.#lineEnd = this.#find('\n', this.#lineStart);
    }
    const column = this.offset - this.#lineStart + 1;
    return { kind, text: '', file: this.path, line: this.#line, column };
  }

  take(pattern: RegExp): string {
    const start = (pattern.lastIndex = this.offset);
    if (!pattern.test(this.text)) return '';
    this.offset = pattern.lastIndex;
    return this.text.slice(start, this.offset);
  }

  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    return pattern.exec(this.text);
  }

  /** Passes over a comment, and gives the file's name if it is an `#include`. */
  comment(): string | undefined {
    const name = this.peek(INCLUDE)?.[1];
    const before =
      name && this.text.slice(this.text.lastIndexOf('\n', this.offset) + 1, this.offset);
    this.offset = this.#find('\n', this.offset);
    return before?.trim() === '' ? name?.trim() : undefined;
  }

  /** The text between quotes; undefined, at the end of the file, if they never close. */
  quoted(): string | undefined {
    const start = this.offset + 1;
    let end = this.#find('"', start);
    while (end < this.text.length && this.text[end - 1] === '\\') end = this.#find('"', end + 1);
    this.offset = Math.min(end + 1, this.text.length);
    return end < this.text.length ? this.text.slice(start, end).replaceAll('\\"', '"') : undefined;
  }
}

export class Scanner {
  #input: Input;
  readonly #outer: Input[] = [];
  readonly #onLoss: (place: Place, message: string) => void;
  readonly #readSource: typeof readSource;
  #includes = 0;
  #includedCharacters = 0;
  #overLimit = false;
  #pending: Token | undefined;

  /** `onLoss` hears of text that cannot be read: a failed include, or all after an open quote. */
  constructor(source: Source, onLoss: (place: Place, message: string) => void) {
    this.#input = new Input(source);
    this.#onLoss = onLoss;
    this.#readSource = source.readOther ?? readSource;
  }

  /** A block type or keyword: white space ends it. */
  word(): Token {
    return this.#next(false);
  }

  /** A block name or value: white space inside it is kept. */
  phrase(runsOn?: RunOnTest): Token {
    return this.#next(true, runsOn);
  }

  #next(spaced: boolean, runsOn?: RunOnTest): Token {
    const pending = this.#pending;
    this.#pending = undefined;
    if (pending) return pending;

    let word: (Token & { text: string }) | undefined;
    let gap = '';
    let afterComma = false;
    let afterComment = false;
    let afterEscapedBlank = false;
    for (;;) {
      const input = this.#input;
      gap += input.take(BLANKS);
      if (word && gap && !spaced) return word;
      const character = input.text[input.offset];
      if (character === '#') {
        if (word && !spaced) return word;
        this.#comment();
        // A comment takes its line end along, unless that alone parts two words.
        if (gap && input.text[input.offset] === '\n') input.offset++;
        afterComment = true;
      } else if (character === undefined) {
        const outer = this.#outer.pop();
        if (!outer) return word ? trimmed(word) : input.token('end');
        this.#input = outer;
      } else if (character === ';' || character === '{' || character === '}') {
        if (word) return trimmed(word);
        const token = input.token(character);
        input.offset++;
        return token;
      } else {
        if (word && (gap || afterEscapedBlank) && runsOn) {
          const next = input.peek(WORD_WITH_MORE_AFTER)?.[0];
          if (next && runsOn(next, afterComment || gap.includes('\n'), afterComma)) {
            this.#pending = input.token('run-on');
            return trimmed(word);
          }
        }
        word ??= input.token('word');
        if (word.text) word.text += gap;
        const piece = this.#piece(character);
        word.text += piece;
        afterComma = piece.endsWith(',');
        afterEscapedBlank = character === '\\' && piece.trim() === '';
        afterComment = false;
        gap = '';
      }
    }
  }

  #piece(first: string): string {
    const input = this.#input;
    if (first === '\\') {
      const escaped = input.text[input.offset + 1] ?? '';
      input.offset += 1 + escaped.length;
      return escaped;
    }
    if (first !== '"') return input.take(BARE_WORD);
    const place = input.token('word');
    const text = input.quoted();
    if (text === undefined) this.#onLoss(place, 'this quote is never closed');
    return text ?? '';
  }

  #comment(): void {
    const place = this.#input.token('word');
    const path = this.#input.comment();
    if (path === undefined || this.#overLimit) return;
    try {
      const included = new Input(this.#read(path));
      this.#outer.push(this.#input);
      this.#input = included;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#onLoss(place, `cannot include ${error.message}`);
    }
  }

  #read(path: string): Source {
    if (++this.#includes > MAX_INCLUDES || this.#includedCharacters > MAX_INCLUDED_CHARACTERS) {
      this.#overLimit = true;
      const limits = `${MAX_INCLUDES} files or ${MAX_INCLUDED_CHARACTERS >> 20} MiB`;
      throw new InputError(`${path}, nor any after it: the limit is ${limits}`);
    }
    if (this.#outer.length >= MAX_INCLUDE_DEPTH) {
      throw new InputError(`${path}: includes are nested more than ${MAX_INCLUDE_DEPTH} deep`);
    }
    const source = this.#readSource(path);
    this.#includedCharacters += source.text.length;
    return source;
  }
}

/** As in conserver, white space at the end goes even when it is quoted. */
function trimmed(word: Token & { text: string }): Token {
  let end = word.text.length;
  while (end > 0 && ' \t\n\v\f'.includes(word.text.charAt(end - 1))) end--;
  word.text = word.text.slice(0, end);
  return word;
}
