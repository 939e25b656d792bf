// The child that the server starts for each login of a ttys line.
// Node can run no code between fork and exec, so this process does what a single getty does last.
import { readFileSync, writeSync } from 'node:fs';
import { describeSystemError } from '../../config/diagnostic';
import { becomeProgram } from '../../getty/device';
import type { Log } from '../../getty/line';
import { HungUp } from '../../getty/terminal';
import { recordWaiting } from '../../os/utmp';
import type { LoginRequest } from './login';

const LINE_FD = 3;

// The server reads these lines until the exec closes the pipe.
const log: Log = (_, message) => void writeSync(2, `${message}\n`);

async function becomeLogin(): Promise<void> {
  const { line, program }: LoginRequest = JSON.parse(readFileSync(0, 'utf8'));
  // The server has already said so if the record cannot be written.
  await recordWaiting(line, false).catch(() => {});
  becomeProgram(LINE_FD, program, { log });
}

becomeLogin().catch((error: unknown) => {
  if (!(error instanceof HungUp)) log('error', describeSystemError(error));
  process.exitCode = 1;
});
