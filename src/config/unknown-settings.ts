// Closes each guard that an unreadable server setting may have been meant for, going by its value.
import type { Diagnostic, Place } from './diagnostic';
import {
  isGuardKey,
  SETTING_KEYS,
  SETTINGS,
  strictest,
  type GuardKey,
  type Settings,
} from './settings';

/** A statement among the server's settings whose key is like none that is known. */
export interface UnknownSetting {
  readonly place: Place;
  /** Key and value. Undefined if not even these could be read. */
  readonly text?: string;
}

interface Guard {
  readonly key: GuardKey;
  /** Matches a statement with a value that would restrict. */
  readonly fits: RegExp;
  readonly outcome: string;
}

const SWITCHED_ON = /(^|[\s=])["']?(yes|true|on)\W*$/i;
const FILE_OF_SECRETS = /^(?!ssl)(?!.*\.(pem|crt|key|log|pid)\W*$).*[/.][a-z]/is;

// prettier-ignore
const GUARDS: readonly Guard[] = [
  { key: 'passwordFile', fits: FILE_OF_SECRETS, outcome: 'no password is accepted' },
  { key: 'tokenFile', fits: FILE_OF_SECRETS, outcome: 'no token is accepted' },
  { key: 'requireTls', fits: SWITCHED_ON, outcome: 'console clients need TLS' },
  { key: 'requireClientCertificate', fits: SWITCHED_ON, outcome: 'TLS clients need a certificate' },
];

// A key that starts like one of these, as `logdir` does, was not meant for a guard.
const OTHER_STEMS = SETTING_KEYS.filter((key) => !isGuardKey(key))
  .map((key) => SETTINGS[key].name.replace(/-.*/, '').slice(0, 4))
  .filter((stem) => stem.length > 2)
  .concat('sslenabled');

/** `isOpen`: whether the setting could have made that guard any stricter. What is closed gets a warning. */
export function closeGuards(
  { place, text }: UnknownSetting,
  isOpen: (key: GuardKey) => boolean,
  warnings: Diagnostic[],
): Partial<Settings> {
  if (OTHER_STEMS.some((stem) => text?.toLowerCase().startsWith(stem))) return {};
  const closed = GUARDS.filter(({ key, fits }) => isOpen(key) && (!text || fits.test(text)));
  if (closed.length === 0) return {};
  const outcomes = closed.map(({ outcome }) => outcome).join(' and ');
  const message = `this may be meant to guard access: until it is mended or removed, ${outcomes}`;
  warnings.push({ severity: 'warning', place, message });
  return strictest(...closed.map(({ key }) => key));
}
