// The values of gettyplex.ini's console keys that take more than a word to read.
import { parseTcpAddress } from '../address';
import type { NetworkEndpoint, UserRule } from '../console';
import { splitList } from '../conserver/values';
import { USER_NAME } from '../conserver/users';
import { InputError } from '../diagnostic';
import { didYouMean, findPasted } from '../text';

// A longer pause is a slip of the unit.
const MAX_DELAY_MS = 60_000;

const ENDPOINT_WORDS = new Map([
  ['readonly', { readOnly: true }],
  ['kickolduser', { kickOld: true }],
]);

function wordsOf(text: string): string[] {
  const pasted = findPasted(text);
  if (pasted) throw new InputError(pasted.message);
  return splitList(text);
}

/** An address, and after it any of the `ENDPOINT_WORDS`. */
export function parseEndpoint(kind: 'tcp' | 'rfc2217', text: string): NetworkEndpoint {
  const [address = '', ...words] = wordsOf(text);
  return words.reduce<NetworkEndpoint>(
    (endpoint, word) => {
      const option = ENDPOINT_WORDS.get(word.toLowerCase().replaceAll('-', ''));
      if (option) return { ...endpoint, ...option };
      const hint = didYouMean(word, ENDPOINT_WORDS.keys()) || ': write readonly or kickolduser';
      throw new InputError(`"${word}" cannot follow the address${hint}`);
    },
    { kind, ...parseTcpAddress(address) },
  );
}

export function parseUsers(text: string): UserRule[] {
  return wordsOf(text).map((entry) => {
    const name = entry.replace(/^!/, '');
    if (USER_NAME.test(name)) return { name, allow: name === entry };
    throw new InputError(`"${entry}" is not NAME, @GROUP or *, with or without a ! joined to it`);
  });
}

export function parseDelay(text: string): number {
  const ms = Number(/^(\d+(?:\.\d+)?) ?(?:ms)?$/i.exec(text)?.[1]);
  if (ms <= MAX_DELAY_MS) return ms;
  throw new InputError(`"${text}" is not a pause: write milliseconds, from 0 to ${MAX_DELAY_MS}`);
}

export function parseLevel(text: string): boolean {
  if (/^(on|high|yes|true|1)$/i.test(text)) return true;
  if (/^(off|low|no|false|0)$/i.test(text)) return false;
  throw new InputError(`"${text}" is neither on nor off`);
}

export function parseDevice(path: string): string {
  if (/^usb:(?!@?[^:@])/.test(path))
    throw new InputError('"usb:" needs a serial number after it: "gettyplex ports" lists them');
  if (/^(tty|rfcomm)\w+$/.test(path)) throw new InputError(`write the whole path: /dev/${path}`);
  return path;
}
