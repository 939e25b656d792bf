// It imports nothing, so that the page can use the parsers that throw it.

/** A failure that the user can mend. Its message is shown as it is, with no stack trace. */
export class InputError extends Error {
  readonly exitCode: number;

  constructor(message: string, options: { exitCode?: number; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.exitCode = options.exitCode ?? 1;
  }
}
