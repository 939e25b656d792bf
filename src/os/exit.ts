// Ends the process at once.
import { native } from './libc';

const exitNow = native('void _exit(int status)');

/** As `process.exit`, which alone would wait for a thread that is stuck on a dead mount or resolver. */
export function exitWithoutWaiting(status: number): never {
  process.once('exit', () => exitNow(status));
  return process.exit(status);
}
