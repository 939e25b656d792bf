// Gathers keys into command lines on a control device, with echo and erasing.
import { MAX_LINE_LENGTH } from '../../config/comservd';
import { bytesToText } from '../../config/source';

const ESCAPE_SEQUENCE = /^\x1b(?:\[[0-?]*[ -/]*[@-~]|O.|[^[O])$/s;
const LONGEST_ESCAPE = 16;
// In bytes, and enough for any line that the interpreter takes, so a cut line is always refused.
const MAX_KEPT = 4 * MAX_LINE_LENGTH + 4;

export interface Edit {
  readonly echo: string;
  /** Set once a line is complete. */
  readonly line?: string;
}

/** Keys and echo are Latin-1, one character to a byte. */
export class CommandEditor {
  #line = '';
  #escape = '';
  #afterReturn = false;

  press(key: string): Edit {
    const endsReturn = this.#afterReturn && (key === '\n' || key === '\0');
    this.#afterReturn = key === '\r';
    if (endsReturn || this.#swallows(key)) return { echo: '' };
    switch (key) {
      case '\r':
      case '\n':
        return { echo: '\r\n', line: this.#take() };
      case '\x03':
        this.#take();
        return { echo: '^C\r\n', line: '' };
      case '\x04':
        return this.#line ? { echo: '' } : { echo: 'quit\r\n', line: 'quit' };
      case '\b':
      case '\x7f':
        return this.#erase(this.#line.search(/[^\x80-\xbf]?[\x80-\xbf]{0,3}$/));
      case '\x15':
        return this.#erase(0);
      case '\x17':
        return this.#erase(this.#line.trimEnd().lastIndexOf(' ') + 1);
      default:
        return this.#insert(key === '\t' ? ' ' : key);
    }
  }

  /** Arrow and function keys leave no litter. */
  #swallows(key: string): boolean {
    if (key < ' ') this.#escape = '';
    if (key !== '\x1b' && this.#escape === '') return false;
    this.#escape += key;
    if (ESCAPE_SEQUENCE.test(this.#escape) || this.#escape.length > LONGEST_ESCAPE)
      this.#escape = '';
    return true;
  }

  #insert(key: string): Edit {
    if (key < ' ' || this.#line.length >= MAX_KEPT) return { echo: '' };
    this.#line += key;
    return { echo: key };
  }

  #erase(from: number): Edit {
    const characters = this.#line.slice(from).replace(/[\x80-\xbf]/g, '').length;
    this.#line = this.#line.slice(0, from);
    return { echo: '\b \b'.repeat(characters) };
  }

  #take(): string {
    const line = bytesToText(Buffer.from(this.#line, 'latin1'));
    this.#line = '';
    return line;
  }
}
