// Where a console's output goes: standard output, at the pace that it takes it.
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_IO_ERROR } from '../config/exit-status';
import { TerminalModes } from './terminal-modes';

const CR = 0x0d;

export function sevenBit(data: Buffer): Buffer {
  return Buffer.from(data.map((byte) => byte & 0x7f));
}

export class UserScreen {
  readonly #dropsReturns: boolean;
  readonly #modes = process.stdout.isTTY ? new TerminalModes() : undefined;
  #heldReturn = false;

  /** With `dropsReturns`, CR LF is written as LF. */
  constructor(dropsReturns = false) {
    this.#dropsReturns = dropsReturns;
    // A failure reaches the writer through `show`.
    process.stdout.removeAllListeners('error').on('error', () => {});
  }

  get isTerminal(): boolean {
    return this.#modes !== undefined;
  }

  get rows(): number | undefined {
    return process.stdout.rows || undefined;
  }

  /** Rejects if the bytes cannot be written. */
  show(data: Buffer): Promise<void> {
    this.#modes?.note(data);
    return new Promise((resolve, reject) => {
      process.stdout.write(this.#convert(data), (error) => {
        if (!error) return resolve();
        reject(
          new InputError(`cannot write the output: ${describeSystemError(error)}`, {
            exitCode: EXIT_IO_ERROR,
          }),
        );
      });
    });
  }

  /** For the client's own short remarks. */
  readonly say = (text: string | Buffer): void => {
    process.stdout.write(this.#convert(Buffer.from(text)));
  };

  /** Undoes what the console's programs have changed on the terminal. */
  restore(): void {
    this.say(this.#modes?.undo ?? '');
    this.#modes?.forget();
  }

  /** As `restore`, but only while `use` runs. */
  lend(use: () => void): void {
    this.say(this.#modes?.undo ?? '');
    use();
    this.say(this.#modes?.redo ?? '');
  }

  /** Tells the terminal's size now and at each change, until the result is called. */
  watchSize(tell: (size: { rows: number; columns: number }) => void): () => void {
    const { stdout } = process;
    const look = (): void => {
      if (stdout.rows > 0 && stdout.columns > 0)
        tell({ rows: stdout.rows, columns: stdout.columns });
    };
    look();
    stdout.on('resize', look);
    return () => void stdout.off('resize', look);
  }

  #convert(data: Buffer): Buffer {
    if (!this.#dropsReturns) return data;
    const text = (this.#heldReturn ? '\r' : '') + data.toString('latin1');
    this.#heldReturn = data.at(-1) === CR;
    return Buffer.from(text.replace(/\r(?=\n|$)/g, ''), 'latin1');
  }
}
