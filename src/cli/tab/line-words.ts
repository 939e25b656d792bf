// Turns a speed, a framing such as 8N1 and stty's words into the capabilities that give them.
import { type Property, CAPABILITIES, capabilityOf } from '../../config/gettytab/capabilities';
import { setCapability, unsetCapability } from '../../config/gettytab/edit';
import { type Entry, PARITY, resolveClass } from '../../config/gettytab/resolve';
import { parseBaud, parseFraming } from '../../config/serial';
import type { Source } from '../../config/source';
import { builtInTable, tableOf } from '../../getty/classes';
import { phaseModes } from '../../getty/modes';
import { type SttyMode, sttyMode, withSttyModes, wordsOf } from '../../getty/stty-modes';
import { CFLAG, IFLAG, LFLAG, OFLAG, type Termios } from '../../os/termios-flags';
import { sttyWords } from './stty';

// prettier-ignore
const SYNONYMS: Readonly<Record<string, string>> = {
  rtscts: 'crtscts', '-rtscts': '-crtscts', xonxoff: 'ixon ixoff', '-xonxoff': '-ixon -ixoff',
  hup: 'hupcl', '-hup': '-hupcl', tandem: 'ixoff', '-tandem': '-ixoff', tabs: 'tab0', '-tabs': 'tab3',
  evenp: 'cs7 parenb -parodd', parity: 'cs7 parenb -parodd', oddp: 'cs7 parenb parodd',
  '-evenp': 'cs8 -parenb', '-parity': 'cs8 -parenb', '-oddp': 'cs8 -parenb',
  'flow=none': '-crtscts -ixon -ixoff', 'flow=rtscts': 'crtscts', 'flow=xonxoff': '-crtscts ixon ixoff',
};

/** The capability that is on when the mode is as written here. */
// prettier-ignore
const SWITCHES: Readonly<Record<string, Property>> = {
  cstopb: 'twoStopBits', crtscts: 'hardwareFlowControl', clocal: 'noCarrier', '-hupcl': 'noHangUp',
  ixoff: 'inputFlowControl', '-ixany': 'onlyStartResumes', '-echo': 'noEcho', '-echoctl': 'noControlEcho',
  echoe: 'crtErase', echoke: 'crtKill', echoprt: 'printerErase', tab0: 'hasTabs',
};

// prettier-ignore
const PARITY_WORDS = {
  none: '-parenb -parodd -cmspar', even: 'parenb -parodd -cmspar', odd: 'parenb parodd -cmspar',
  mark: 'parenb parodd cmspar', space: 'parenb -parodd cmspar',
};

/** For suggestions. */
export const MODE_WORDS = [
  ...Object.keys({ ...CFLAG, ...IFLAG, ...OFLAG, ...LFLAG })
    .map((name) => name.toLowerCase())
    .filter(sttyMode),
  ...Object.keys(SYNONYMS),
];

function framingWords(text: string): string[] {
  const { dataBits, parity, stopBits } = parseFraming(text);
  return [`cs${dataBits}`, ...wordsOf(PARITY_WORDS[parity]), stopBits === 2 ? 'cstopb' : '-cstopb'];
}

/** A speed and stty's plain words; none if it is no such word. Throws on a framing that cannot be. */
export function modeWordsIn(given: string): string[] {
  const word = given
    .toLowerCase()
    .replace(/^framing=/, '')
    .replace(/^(rts|xon)\//, '$1');
  if (capabilityOf(given)) return [];
  if (Object.hasOwn(SYNONYMS, word)) return wordsOf(SYNONYMS[word]);
  if (/^\d+$/.test(word) || sttyMode(word)) return [word];
  // As the kernel's console= has it.
  const [, baud, parity, bits = '8', flow] = /^(\d{2,})([neo])([5-8])?(r)?$/.exec(word) ?? [];
  if (baud) return [baud, ...framingWords(`${bits}${parity}1`), ...(flow ? ['crtscts'] : [])];
  const [, speed, framing] = /^(?:(\d{2,})[,/-])?(\d[,/-]?[a-z][,/-]?[\d.]+)$/.exec(word) ?? [];
  return framing ? [...(speed ? [speed] : []), ...framingWords(framing.replace(/[,/]/g, ''))] : [];
}

export const isModeWord = (word: string): boolean => modeWordsIn(word).length > 0;

const FRAMING = CFLAG.CSIZE | CFLAG.PARENB | CFLAG.PARODD | CFLAG.CMSPAR;
const isFraming = (mode?: SttyMode): boolean =>
  mode?.word === 'cflag' && (mode.mask & FRAMING) !== 0;
const isAbout = (mode: SttyMode, other?: SttyMode): boolean =>
  other?.word === mode.word && other.mask === mode.mask;

/** One class of a gettytab, while it is changed. */
class Draft {
  constructor(
    public source: Source,
    private readonly name: string,
  ) {}

  get entry(): Entry {
    return resolveClass(tableOf(this.source), this.name).entry;
  }

  get modes(): Termios {
    return phaseModes(this.entry, 'login', { ispeed: 0, ospeed: 0, iflag: 0, cflag: 0 });
  }

  has({ word, mask, bits }: SttyMode): boolean {
    return (this.modes[word] & mask) >>> 0 === bits;
  }

  /** False and an empty text take the capability away. */
  set(property: Property, value: boolean | number | string): void {
    const { code } = CAPABILITIES[property];
    if (this.entry[property] === value) return;
    this.source =
      value === false || value === ''
        ? unsetCapability(this.source, this.name, code, { builtIn: builtInTable })
        : setCapability(this.source, this.name, code, value);
  }

  /** Puts `words` into `ms` in place of those that `isOld` picks. */
  setMore(isOld: (mode?: SttyMode) => boolean, words: readonly string[] = []): void {
    const old = wordsOf(this.entry.moreModes);
    const text = [...old.filter((word) => !isOld(sttyMode(word))), ...words].join(' ');
    if (text !== old.join(' ')) this.set('moreModes', text);
  }
}

function setFraming(draft: Draft, words: readonly string[]): void {
  const before = draft.modes;
  const wanted = withSttyModes(before, words.join(' '));
  const hasChosen = PARITY.some((property) => draft.entry[property]);
  if (hasChosen && wanted.cflag === before.cflag >>> 0) return;
  const framing = wanted.cflag & FRAMING;
  const isClassic = (framing & ~CFLAG.PARODD) === (CFLAG.CS7 | CFLAG.PARENB);
  const chosen = !isClassic ? 'noParity' : framing & CFLAG.PARODD ? 'oddParity' : 'evenParity';
  draft.set(chosen, true);
  for (const other of PARITY) if (other !== chosen) draft.set(other, false);
  draft.setMore(isFraming);
  const lacking = sttyWords(wanted).control.filter((word) => {
    const mode = sttyMode(word);
    return mode && isFraming(mode) && !draft.has(mode);
  });
  draft.setMore(isFraming, lacking);
}

function setMode(draft: Draft, word: string, mode: SttyMode): void {
  if (draft.has(mode)) return;
  const isSame = (other?: SttyMode): boolean => isAbout(mode, other);
  draft.setMore(isSame);
  const [onWord, property] =
    Object.entries(SWITCHES).find(([each]) => isSame(sttyMode(each))) ?? [];
  if (property && !draft.has(mode)) draft.set(property, word === onWord);
  if (!draft.has(mode)) draft.setMore(isSame, [word]);
}

/** Changes only what is needed for login to get these modes, and uses `ms` only for what has no capability. */
export function setModes(source: Source, name: string, words: readonly string[]): Source {
  const draft = new Draft(source, name);
  const framing = words.filter((word) => isFraming(sttyMode(word)));
  for (const word of words) {
    const mode = sttyMode(word);
    if (word === framing[0]) setFraming(draft, framing);
    if (mode && !isFraming(mode)) setMode(draft, word, mode);
    if (mode) continue;
    draft.set('speed', Number(word) && parseBaud(word));
    for (const oneWay of ['inputSpeed', 'outputSpeed'] as const)
      if (draft.entry[oneWay]) draft.set(oneWay, false);
  }
  return draft.source;
}
