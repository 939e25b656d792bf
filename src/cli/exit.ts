// Turns a command's result or failure into a message and an exit status.

// From sysexits.h, as conserver and console use them.
export const EXIT_USAGE = 64;
export const EXIT_BAD_CONFIG = 65;
export const EXIT_NO_INPUT = 66;
export const EXIT_UNAVAILABLE = 69;
const EXIT_INTERNAL = 70;

function report(program: string, error: unknown): number {
  // Each bundle has its own InputError class, so it is known by its shape.
  if (error instanceof Error && 'exitCode' in error && typeof error.exitCode === 'number') {
    if (error.message) console.error(`${program}: ${error.message}`);
    return error.exitCode;
  }
  console.error(`${program}: internal error:`, error);
  return EXIT_INTERNAL;
}

/** The process ends once its output is written and the command has closed what it opened. */
export function runToExit(program: string, command: () => Promise<number>): void {
  command().then(
    (status) => (process.exitCode = status),
    (error: unknown) => (process.exitCode = report(program, error)),
  );
}
