// Who counts as root on a ttys line that is not marked `secure`.
import { readFileSync } from 'node:fs';

function readAccounts(): string {
  try {
    return readFileSync('/etc/passwd', 'utf8');
  } catch {
    return '';
  }
}

/** By any of its names in /etc/passwd. Asking NSS could hold up the prompt while the network is down. */
export function isRoot(user: string): boolean {
  const accounts = readAccounts().split('\n');
  return (
    user === 'root' ||
    accounts.some(
      (account) => account.startsWith(`${user}:`) && /^0+$/.test(account.split(':')[2] ?? ''),
    )
  );
}
