// What holds in place of a line of gettyplex.ini that cannot be used, so that it never lets more people in.
import {
  isGuardKey,
  SETTING_KEYS,
  SETTINGS,
  strictest,
  type GuardKey,
  type Settings,
} from '../settings';
import { nearest } from '../text';

/** Each gives a line away when nothing is left of its key. */
const CLUES: Partial<Record<GuardKey, RegExp>> = {
  defaultAccess: /\W(rejected|allowed)\s*$/i,
  passwordFile: /passw/i,
  tokenFile: /token/i,
  requireClientCertificate: /req.*cert/i,
};

const GUARDS = SETTING_KEYS.filter(isGuardKey);

export const isGuard = (name: string): boolean => GUARDS.some((key) => SETTINGS[key].name === name);

const lettersOf = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '');

/** Whether the line may start with `key`. Among the server's keys, its first letters are enough. */
export function mayHaveKey(line: string, key: string, isServerLine: boolean): boolean {
  const spellings = [/[\w-]+/.exec(line)?.[0] ?? '', line.split('=', 1)[0] ?? ''].map(lettersOf);
  return spellings.some(
    (word) =>
      nearest(word, [lettersOf(key)]) || (isServerLine && word && lettersOf(key).startsWith(word)),
  );
}

export function restrictionsFor(line: string, isServerLine: boolean): Partial<Settings> {
  const meant = GUARDS.filter(
    (key) =>
      mayHaveKey(line, SETTINGS[key].name, isServerLine) ||
      (isServerLine && CLUES[key]?.test(line)),
  );
  return strictest(...meant);
}
