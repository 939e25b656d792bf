// Host names and addresses.
import { lookup, lookupService } from 'node:dns/promises';
import { isIP } from 'node:net';
import { printable } from '../config/text';
import { errorCode } from '../os/libc';

/** An IPv4 caller of a dual-stack listener arrives as `::ffff:a.b.c.d`. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
}

export function isLoopback(address: string): boolean {
  const plain = plainAddress(address);
  return plain === '::1' || (isIP(plain) === 4 && plain.startsWith('127.'));
}

/** None for a name that does not exist. Rejects when the resolver cannot tell. */
export async function addressesOf(name: string): Promise<string[]> {
  try {
    return (await lookup(name, { all: true })).map(({ address }) => plainAddress(address));
  } catch (error) {
    if (errorCode(error) === 'ENOTFOUND') return [];
    throw error;
  }
}

/** Undefined for an address that has none. Whoever owns an address chooses its name. */
export async function reverseNameOf(address: string): Promise<string | undefined> {
  try {
    const { hostname } = await lookupService(address, 0);
    return isIP(hostname) ? undefined : printable(hostname);
  } catch (error) {
    if (errorCode(error) === 'ENOTFOUND') return undefined;
    throw error;
  }
}
