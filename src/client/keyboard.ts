// What the user types, from a terminal or a pipe; and the terminal's modes, which it always restores.
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { Inbox } from './inbox';

const FATAL_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const;
const MAX_LINE_BYTES = 4096;

const KEYS = { interrupt: 0x03, end: 0x04, backspace: 0x08, kill: 0x15, word: 0x17, delete: 0x7f };

interface Modes {
  raw(): void;
  restore(): void;
}

/** Node's own raw mode leaves output processing on, which would turn a console's LF into CR LF. */
async function modesOf(fd: number): Promise<Modes> {
  const { getTermios, setTermios } = await import('../os/termios');
  const { rawModes } = await import('../os/termios-flags');
  const saved = getTermios(fd);
  const apply = (modes: typeof saved) => (): void => {
    try {
      setTermios(fd, modes);
    } catch {
      // The terminal has hung up; reading says so.
    }
  };
  // The user's terminal may itself be a serial line, so its framing stays.
  return { raw: apply({ ...rawModes(saved), cflag: saved.cflag }), restore: apply(saved) };
}

/** The text without its last character, which in UTF-8 may be several bytes. */
function withoutLast(line: string): string {
  return line.replace(/[\xc0-\xff][\x80-\xbf]*$|.$/s, '');
}

export class Keyboard {
  readonly isTerminal: boolean;
  /** Runs when a signal is about to end the program. */
  onFatalSignal: (() => void) | undefined;
  readonly #fd: number;
  readonly #open: () => Readable;
  #source: { stream: Readable; inbox: Inbox<Buffer> } | undefined;
  /** Set while the terminal is ours. */
  #modes: Modes | undefined;

  /** Input is not touched until it is needed, so that a status command in a loop leaves it alone. */
  constructor(fd: number, open: () => Readable) {
    this.#fd = fd;
    this.#open = open;
    this.isTerminal = isatty(fd);
  }

  get #inbox(): Inbox<Buffer> {
    if (this.#source) return this.#source.inbox;
    const stream = this.#open();
    const inbox = new Inbox<Buffer>(stream);
    stream.on('data', (keys: Buffer) => inbox.add(keys));
    for (const event of ['end', 'error', 'close']) stream.on(event, () => inbox.end());
    this.#source = { stream, inbox };
    return inbox;
  }

  /** Undefined at the end, and once `signal` is aborted. */
  read(signal?: AbortSignal): Promise<Buffer | undefined> {
    return this.#inbox.take(signal);
  }

  /** Runs `use` with the terminal raw. */
  async whileRaw<T>(use: () => Promise<T>): Promise<T> {
    if (this.#modes || !this.isTerminal) return use();
    const modes = (this.#modes = await modesOf(this.#fd));
    const release = (): void => {
      for (const signal of FATAL_SIGNALS) process.off(signal, die);
      process.off('exit', modes.restore).off('SIGCONT', modes.raw).off('SIGTSTP', stop);
      this.#modes = undefined;
      modes.restore();
    };
    const die = (signal: NodeJS.Signals): void => {
      this.onFatalSignal?.();
      release();
      process.kill(process.pid, signal);
    };
    const stop = (): void => this.suspend(process.pid);
    for (const signal of FATAL_SIGNALS) process.on(signal, die);
    process.on('exit', modes.restore).on('SIGCONT', modes.raw).on('SIGTSTP', stop);
    modes.raw();
    try {
      return await use();
    } finally {
      release();
    }
  }

  /** Stops as ^Z would, the whole job if there is a terminal, and returns when the user resumes. */
  suspend(target = this.isTerminal ? 0 : process.pid): void {
    const listeners = process.listeners('SIGTSTP');
    process.removeAllListeners('SIGTSTP');
    this.#modes?.restore();
    process.kill(target, 'SIGTSTP');
    this.#modes?.raw();
    for (const listener of listeners) process.on('SIGTSTP', listener);
  }

  /** One line, with erase and kill. Undefined if the user gives up. What follows it stays unread. */
  async readLine(echo?: (text: Buffer) => void): Promise<string | undefined> {
    let line = '';
    const show = (text: string): void => echo?.(Buffer.from(text, 'latin1'));
    const eraseTo = (length: number): void => {
      for (; line.length > length; line = withoutLast(line)) show('\b \b');
    };
    for (let keys = await this.read(); keys; keys = await this.read()) {
      for (const [index, key] of keys.entries()) {
        if (key === KEYS.interrupt || (key === KEYS.end && line === '')) return undefined;
        if (key === 0x0d || key === 0x0a) {
          const next = index + (key === 0x0d && keys[index + 1] === 0x0a ? 2 : 1);
          if (next < keys.length) this.#inbox.putBack(keys.subarray(next));
          return Buffer.from(line, 'latin1').toString();
        }
        if (key === KEYS.backspace || key === KEYS.delete) eraseTo(withoutLast(line).length);
        else if (key === KEYS.kill) eraseTo(0);
        else if (key === KEYS.word) eraseTo(line.replace(/ +$/, '').lastIndexOf(' ') + 1);
        else if ((key >= 0x20 || !echo) && key !== KEYS.end && line.length < MAX_LINE_BYTES) {
          line += String.fromCharCode(key);
          show(String.fromCharCode(key));
        }
      }
    }
    return undefined;
  }

  close(): void {
    this.#source?.stream.destroy();
  }
}

export function standardKeyboard(): Keyboard {
  return new Keyboard(0, () => process.stdin);
}
