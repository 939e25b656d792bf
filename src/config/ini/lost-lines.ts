// What holds in place of a line of gettyplex.ini that cannot be used, so that it never lets more people in.
import { SETTINGS, type Settings } from '../settings';
import { nearest } from '../text';

interface Guard {
  readonly key: string;
  readonly strictest: Partial<Settings>;
  /** Gives the line away when nothing is left of its key. */
  readonly clue?: RegExp;
}

// prettier-ignore
const GUARDS: readonly Guard[] = [
  { key: SETTINGS.defaultAccess.name, strictest: { defaultAccess: 'rejected' }, clue: /\W(rejected|allowed)\s*$/i },
  { key: SETTINGS.passwordFile.name, strictest: { passwordFile: '/dev/null' }, clue: /passw/i },
  { key: SETTINGS.tokenFile.name, strictest: { tokenFile: '/dev/null' }, clue: /token/i },
  { key: SETTINGS.caFile.name, strictest: { caFile: '/dev/null' } },
  { key: SETTINGS.requireTls.name, strictest: { requireTls: true } },
  { key: SETTINGS.requireClientCertificate.name, strictest: { requireClientCertificate: true }, clue: /req.*cert/i },
];

export const isGuard = (name: string): boolean => GUARDS.some(({ key }) => key === name);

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
    ({ key, clue }) => mayHaveKey(line, key, isServerLine) || (isServerLine && clue?.test(line)),
  );
  return meant.reduce((all, { strictest }) => ({ ...all, ...strictest }), {});
}
