// Every keyword of console.cf and .consolerc: its value, its default and its meaning.
import { InputError } from '../diagnostic';
import { textToBytes } from '../source';
import { FLAG, integer, set, text, word } from './actions';
import { quote } from '../report';
import { keywordsOf, type Action, type KeywordFacts } from './statements';
import { parseSubstitution, type Substitution } from './substitution';
import { parseFlag, parsePort } from './values';

export interface ClientValues {
  master?: string;
  port?: number;
  username?: string;
  escape?: Buffer;
  replay?: number;
  playback?: number;
  striphigh?: boolean;
  sslenabled?: boolean;
  sslrequired?: boolean;
  sslcredentials?: string;
  sslcacertificatefile?: string;
  sslcacertificatepath?: string;
  /** A statement about the server's certificate could not be read. */
  checkUnknown?: true;
}

export interface TerminalValues {
  attach?: string;
  attachsubst?: Substitution;
  detach?: string;
  detachsubst?: Substitution;
}

/** Two characters, each as `cat -v` would show it: `c`, `^E`, `M-x`, `M-^?`. */
export function parseEscape(given: string): Buffer {
  const characters = textToBytes(given).toString('latin1');
  const bytes = [...characters.matchAll(/(M-)?(?:\^([?-_a-z])|(.))/gs)].map(
    ([, meta, control, plain = '']) =>
      (meta ? 0x80 : 0) |
      (control === '?' ? 0x7f : control ? control.charCodeAt(0) & 0x1f : plain.charCodeAt(0)),
  );
  if (bytes.length === 2) return Buffer.from(bytes);
  throw new InputError(`${quote(given)} is not two characters: write them as in ^Ec or M-x1`);
}

type ClientAction = Action<{ values: ClientValues }>;

function authority(
  key: 'sslcacertificatefile' | 'sslcacertificatepath',
  type: string,
): ClientAction {
  return { ...set(key, text(type)), restrict: ({ values }) => (values.checkUnknown = true) };
}

function flag(key: 'striphigh' | 'sslenabled' | 'sslrequired'): ClientAction {
  return { ...FLAG, apply: ({ values }, value) => (values[key] = parseFlag(value)) };
}

const LINES = integer(0, 9999);
const NAMES = word('c=t[n]s,...', (given) => parseSubstitution(given, 'uc', ''));

// prettier-ignore
const CONFIG = keywordsOf<{ values: ClientValues }>('config', [
  ['master', set('master', text('HOST')), 'localhost', 'the server to ask first (-M)'],
  ['port', set('port', word('NUMBER|SERVICE', parsePort)), '782', "the servers' port (-p)"],
  ['username', set('username', text('NAME')), 'your own', 'the name to log in with (-l)'],
  ['escape', set('escape', { ...word('XY', parseEscape), form: 'text' }), '^Ec', 'the two characters that start a command (-e)'],
  ['replay', set('replay', LINES), '20', "lines that ^Ecr shows; 0 is the terminal's height"],
  ['playback', set('playback', LINES), '60', "lines that ^Ecp shows; 0 is the terminal's height"],
  ['striphigh', flag('striphigh'), 'no', 'clear the top bit of all that is typed and shown (-7)'],
  ['sslenabled', flag('sslenabled'), 'yes', 'ask for TLS (-E turns it off)'],
  ['sslrequired', flag('sslrequired'), 'yes', 'give up on a server that has no TLS (-U turns it off)'],
  ['sslcredentials', set('sslcredentials', text('FILE')), '', 'PEM file with your certificate and key (-c)'],
  ['sslcacertificatefile', authority('sslcacertificatefile', 'FILE'), '', "PEM file with the authorities that sign the servers' certificates"],
  ['sslcacertificatepath', authority('sslcacertificatepath', 'FOLDER'), '', 'a folder of such files'],
]);

// prettier-ignore
const TERMINAL = keywordsOf<{ values: TerminalValues }>('terminal', [
  ['attach', set('attach', text('TEXT')), '', 'printed on attaching; written like a break string'],
  ['attachsubst', set('attachsubst', NAMES), '', 'characters to replace in attach: u is the user, c the console'],
  ['detach', set('detach', text('TEXT')), '', 'printed on detaching'],
  ['detachsubst', set('detachsubst', NAMES), '', 'characters to replace in detach'],
]);

export const CLIENT_BLOCKS = { config: CONFIG, terminal: TERMINAL };

export const CLIENT_KEYWORDS: readonly KeywordFacts[] = [...CONFIG.values(), ...TERMINAL.values()];
