// Where a console's output goes: standard output, at the pace that it takes it.
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_IO_ERROR } from '../config/exit-status';

const CR = 0x0d;

export function sevenBit(data: Buffer): Buffer {
  return Buffer.from(data.map((byte) => byte & 0x7f));
}

export class Screen {
  readonly #dropsReturns: boolean;
  #heldReturn = false;

  /** With `dropsReturns`, CR LF is written as LF. */
  constructor(dropsReturns = false) {
    this.#dropsReturns = dropsReturns;
    // A failure reaches the writer through `show`.
    process.stdout.removeAllListeners('error').on('error', () => {});
  }

  get rows(): number | undefined {
    return process.stdout.rows || undefined;
  }

  /** Rejects if the bytes cannot be written. */
  show(data: Buffer): Promise<void> {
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

  #convert(data: Buffer): Buffer {
    if (!this.#dropsReturns) return data;
    const text = (this.#heldReturn ? '\r' : '') + data.toString('latin1');
    this.#heldReturn = data.at(-1) === CR;
    return Buffer.from(text.replace(/\r(?=\n|$)/g, ''), 'latin1');
  }
}
