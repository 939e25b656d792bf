// The kernel's short name for this process.
import { native } from './libc';

const PR_SET_NAME = 15;
const prctl = native('int prctl(int option, const char *name, long, long, long)');

export function setProcessName(name: string): void {
  prctl(PR_SET_NAME, name, 0, 0, 0);
}
