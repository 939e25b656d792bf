// What the flags of a ttys file ask of this machine.
import { readFileSync } from 'node:fs';

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The terminals that the kernel writes its messages to, by their names under /dev. */
export function kernelConsoles(): string[] {
  const names = read('/sys/class/tty/console/active').split(/\s+/).filter(Boolean);
  return names.length > 0 ? [...names, 'console'] : [];
}

/** By any of its names in /etc/passwd. Asking NSS could hold up the prompt while the network is down. */
export function isRoot(user: string): boolean {
  const accounts = read('/etc/passwd').split('\n');
  return (
    user === 'root' ||
    accounts.some(
      (account) => account.startsWith(`${user}:`) && /^0+$/.test(account.split(':')[2] ?? ''),
    )
  );
}
