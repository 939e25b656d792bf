// Turns a command's result or failure into a message and an exit status.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { InputError } from '../config/diagnostic';
import { EXIT_INTERNAL, EXIT_USAGE } from '../config/exit-status';

export * from '../config/exit-status';

export function usageError(message: string): InputError {
  return new InputError(message, { exitCode: EXIT_USAGE });
}

function report(program: string, error: unknown): number {
  // Each bundle has its own InputError class, so it is known by its shape.
  if (error instanceof Error && 'exitCode' in error && typeof error.exitCode === 'number') {
    if (error.message) console.error(`${program}: ${error.message}`);
    if ('advice' in error && error.advice) console.error(`hint: ${String(error.advice)}`);
    return error.exitCode;
  }
  console.error(`${program}: internal error:`, error);
  return EXIT_INTERNAL;
}

/** Node aborts at exit if it cannot restore a terminal that has hung up. */
function replaceHungUpTerminals(): void {
  const { isatty } = process.getBuiltinModule('node:tty');
  for (const fd of [0, 1, 2]) {
    try {
      if (isatty(fd) || !fstatSync(fd).isCharacterDevice()) continue;
      closeSync(fd);
      // It takes the number that has just come free.
      openSync('/dev/null', 'r+');
    } catch {
      // It is closed already.
    }
  }
}

/** The process ends once its output is written and the command has closed what it opened. */
export function runToExit(program: string, command: () => Promise<number>): void {
  process.once('exit', replaceHungUpTerminals);
  command().then(
    (status) => (process.exitCode = status),
    (error: unknown) => (process.exitCode = report(program, error)),
  );
}
