// Edits one line of input a byte at a time, and says what to echo. It lets only text through.
import { isUtf8 } from 'node:buffer';
import type { Entry } from '../config/gettytab/resolve';

/** LOGIN_NAME_MAX, less its NUL. */
export const MAX_NAME_BYTES = 255;
/** PAM_MAX_RESP_SIZE, less its NUL. */
export const MAX_TYPED_PASSWORD_BYTES = 511;

export type AnswerEnding = 'return' | 'newline' | 'break' | 'interrupt' | 'end of file';

export interface Keystroke {
  readonly echo: string;
  /** The prompt and the text have to be shown again, on a new line. */
  readonly redraw?: true;
  readonly ending?: AnswerEnding;
  /** What followed ESC, when this byte ends an escape sequence. */
  readonly sequence?: string;
}

const [NUL, BS, TAB, LF, CR, KILL, ESC, DEL] = [0, 8, 9, 10, 13, 0x15, 0x1b, 0x7f];
// ESC [ in one byte, from a terminal that is set to send 8-bit controls.
const CSI = 0x9b;
const SILENT: Keystroke = { echo: '' };

// What has followed ESC. A terminal sends these for arrow and function keys, and to answer queries.
const UNFINISHED_SEQUENCE = /^(?:\[[ -?]*|\[\[|O|[P\]][ -~]*)$/;
// A longer one is noise, and must not swallow the name that is typed after it.
const MAX_SEQUENCE_LENGTH = 64;

// Built on first use: these classes take a while to compile, and few names need them.
const is = (pattern: string, character: string): boolean =>
  new RegExp(pattern, 'u').test(character);
const INVISIBLE = '[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}]';
const WIDE =
  '[\\u1100-\\u115f\\u2e80-\\ua4cf\\uac00-\\ud7a3\\uf900-\\ufaff\\ufe30-\\ufe6f\\uff00-\\uff60' +
  '\\uffe0-\\uffe6\\u{20000}-\\u{3fffd}\\p{Emoji_Presentation}]';

function columns(character: string): number {
  if (character < '\x80') return 1;
  if (is('[\\p{Mn}\\p{Me}]', character)) return 0;
  return is(WIDE, character) ? 2 : 1;
}

function utf8Length(first: number): number {
  if (first < 0xc2 || first > 0xf4) return 1;
  return first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
}

export class PromptEditor {
  /** The last keys that were used for these. */
  eraseKey: number | undefined;
  killKey: number | undefined;
  readonly #characters: string[] = [];
  #bytes = 0;
  /** Characters typed beyond the limit, which are counted but not kept. */
  #excess = 0;
  /** The last thing echoed was a character, which a combining mark would join. */
  #joinable = false;
  #partial: number[] = [];
  #sequence: string | undefined;

  constructor(
    private readonly entry: Entry,
    private readonly secret = false,
  ) {}

  /** Undefined if it is too long: a name that was cut short could be someone else's. */
  get text(): string | undefined {
    return this.#excess > 0 ? undefined : this.#characters.join('');
  }

  /** What is on the screen after the prompt. */
  get shown(): string {
    return this.secret ? '' : this.#characters.join('');
  }

  get isWithinCharacter(): boolean {
    return this.#partial.length > 0;
  }

  /** Nothing is typed, or all of it is erased again. */
  get isBlank(): boolean {
    return this.#bytes === 0 && !this.isWithinCharacter && this.#sequence === undefined;
  }

  press(received: number): Keystroke {
    const byte = this.entry.noParity ? received : received & 0x7f;
    const before = this.#sequence;
    if (this.#inSequence(byte)) {
      const isOver = before !== undefined && this.#sequence === undefined;
      return isOver ? { echo: '', sequence: before + String.fromCharCode(byte) } : SILENT;
    }
    if (byte < 0x80) this.#partial = [];
    const keystroke = this.#edit(byte) ?? this.#add(byte);
    return this.secret ? { echo: '', ending: keystroke.ending } : keystroke;
  }

  #inSequence(byte: number): boolean {
    const before = this.#sequence;
    this.#sequence = byte === ESC ? '' : undefined;
    if (byte === CSI && !this.isWithinCharacter) this.#sequence = '[';
    if (this.#sequence !== undefined) return true;
    if (before === undefined || byte < 0x20 || byte >= DEL) return false;
    const sequence = before + String.fromCharCode(byte);
    const unfinished = UNFINISHED_SEQUENCE.test(sequence);
    if (unfinished && sequence.length < MAX_SEQUENCE_LENGTH) this.#sequence = sequence;
    // After a lone ESC, the next key counts as itself.
    return unfinished || before !== '' || sequence === '\\';
  }

  #edit(byte: number): Keystroke | undefined {
    const { entry } = this;
    if (byte === NUL) return { echo: '', ending: 'break' };
    if (byte === CR || byte === LF) return { echo: '', ending: byte === CR ? 'return' : 'newline' };
    // Whatever the class says, every name must stay possible to type.
    if (/[a-z]/i.test(String.fromCharCode(byte)) || this.#partial.length > 0) return undefined;
    if ([entry.eraseCharacter, BS, DEL, ...(entry.moreEraseKeys ?? [])].includes(byte)) {
      this.eraseKey = byte;
      return this.#erase();
    }
    if ([entry.killCharacter, KILL, ...(entry.moreKillKeys ?? [])].includes(byte)) {
      this.killKey = byte;
      return this.#eraseBackTo(0);
    }
    if (byte === entry.wordEraseCharacter) {
      const last = this.#characters.findLastIndex((character) => character !== ' ');
      return this.#eraseBackTo(last < 0 ? 0 : this.#characters.lastIndexOf(' ', last) + 1);
    }
    if (byte === entry.reprintCharacter) return { echo: '', redraw: true };
    if (byte === entry.interruptCharacter) return { echo: '', ending: 'interrupt' };
    if (byte === entry.endOfFileCharacter) {
      return this.#bytes === 0 ? { echo: '', ending: 'end of file' } : SILENT;
    }
    return undefined;
  }

  #add(byte: number): Keystroke {
    // A byte that continues nothing starts afresh.
    if (byte >= 0xc0) this.#partial = [];
    this.#partial.push(byte);
    if (this.#partial.length < utf8Length(this.#partial[0] ?? 0)) return SILENT;
    const bytes = Buffer.from(this.#partial.splice(0));
    if (!isUtf8(bytes) || !this.#accepts(bytes.toString())) return SILENT;

    const limit = this.secret ? MAX_TYPED_PASSWORD_BYTES : MAX_NAME_BYTES;
    if (this.#excess > 0 || this.#bytes + bytes.length > limit) {
      this.#excess++;
      return SILENT;
    }
    this.#bytes += bytes.length;
    this.#characters.push(bytes.toString());
    this.#joinable = true;
    return { echo: bytes.toString() };
  }

  #accepts(character: string): boolean {
    if (character > ' ' && character <= '~') return true;
    if (this.secret) return character >= ' ' || character.charCodeAt(0) === TAB;
    if (this.entry.ignoreGarbage || character < ' ') return false;
    if (character === ' ') return true;
    // A combining mark with nothing to join would land on the prompt, or in a cell of its own.
    return !is(INVISIBLE, character) && (this.#joinable || columns(character) > 0);
  }

  #erase(): Keystroke {
    if (this.#excess > 0) {
      this.#excess--;
      return SILENT;
    }
    // A letter and its combining marks go together, as they stand in one cell.
    const start = this.#characters.findLastIndex((character) => columns(character) > 0);
    const removed = this.#remove(Math.max(start, 0));
    if (!this.entry.printerErase) return wipe(removed);
    return { echo: removed.length > 0 ? `\\${removed.join('')}/` : '' };
  }

  #eraseBackTo(length: number): Keystroke {
    this.#excess = 0;
    const removed = this.#remove(length);
    return this.entry.printerErase ? { echo: '', redraw: true } : wipe(removed);
  }

  #remove(from: number): string[] {
    const removed = this.#characters.splice(from);
    this.#joinable = false;
    this.#bytes -= Buffer.byteLength(removed.join(''));
    return removed;
  }
}

function wipe(characters: string[]): Keystroke {
  return { echo: characters.map((character) => '\b \b'.repeat(columns(character))).join('') };
}
