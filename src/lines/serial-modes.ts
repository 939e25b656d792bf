// Between a port's settings and its termios, and what a driver makes of them.
import type { Parity, SerialSettings } from '../config/console';
import { getTermios, setTermios } from '../os/termios';
import {
  CFLAG,
  IFLAG,
  isSameSpeed,
  rawModes,
  SPEED_OF_LAST_RESORT,
  withBits,
  type Termios,
} from '../os/termios-flags';
import { withFlowControl } from './terminal';

const SIZE_BITS = { 5: CFLAG.CS5, 6: CFLAG.CS6, 7: CFLAG.CS7, 8: CFLAG.CS8 };
const PARITY_BITS = {
  none: 0,
  even: CFLAG.PARENB,
  odd: CFLAG.PARENB | CFLAG.PARODD,
  space: CFLAG.PARENB | CFLAG.CMSPAR,
  mark: CFLAG.PARENB | CFLAG.CMSPAR | CFLAG.PARODD,
};

/** For messages. */
export const SETTING_NAMES = {
  baud: 'speed',
  dataBits: 'data bits',
  parity: 'parity',
  stopBits: 'stop bits',
  crtscts: 'crtscts',
} as const;

export interface Applied {
  /** Those in force. */
  readonly settings: SerialSettings;
  readonly refusal?: string;
}

export function serialModes(
  current: Termios,
  serial: SerialSettings,
  ignoresCarrier: boolean,
): Termios {
  let cflag = CFLAG.CREAD | SIZE_BITS[serial.dataBits] | PARITY_BITS[serial.parity];
  cflag = withBits(cflag, CFLAG.CLOCAL, ignoresCarrier);
  cflag = withBits(cflag, CFLAG.CSTOPB, serial.stopBits === 2);
  cflag = withBits(cflag, CFLAG.CRTSCTS, serial.crtscts);
  cflag = withBits(cflag, CFLAG.HUPCL, serial.hupcl);
  const speed = serial.baud || current.ospeed || SPEED_OF_LAST_RESORT;
  return { ...withFlowControl(rawModes(current), serial), cflag, ispeed: speed, ospeed: speed };
}

function parityOf(cflag: number): Parity {
  if (!(cflag & CFLAG.PARENB)) return 'none';
  if (cflag & CFLAG.CMSPAR) return cflag & CFLAG.PARODD ? 'mark' : 'space';
  return cflag & CFLAG.PARODD ? 'odd' : 'even';
}

export function serialSettingsOf({ cflag, iflag, ospeed }: Termios): SerialSettings {
  return {
    baud: ospeed,
    dataBits: ([5, 6, 7] as const).find((bits) => SIZE_BITS[bits] === (cflag & CFLAG.CSIZE)) ?? 8,
    parity: parityOf(cflag),
    stopBits: cflag & CFLAG.CSTOPB ? 2 : 1,
    ixon: (iflag & IFLAG.IXON) !== 0,
    ixany: (iflag & IFLAG.IXANY) !== 0,
    ixoff: (iflag & IFLAG.IXOFF) !== 0,
    crtscts: (cflag & CFLAG.CRTSCTS) !== 0,
    hupcl: (cflag & CFLAG.HUPCL) !== 0,
  };
}

/** A driver changes what it cannot do without a word, so what it kept is compared with the wish. */
export function checkKept(wanted: SerialSettings, kept: SerialSettings): Applied {
  const baud = isSameSpeed(wanted.baud, kept.baud) ? wanted.baud : kept.baud;
  const settings = { ...kept, baud };
  const refused = (['baud', 'dataBits', 'parity', 'stopBits', 'crtscts'] as const)
    .filter((name) => wanted[name] !== settings[name])
    .map((name) => `${SETTING_NAMES[name]} ${wanted[name]} (it uses ${settings[name]})`);
  return refused.length > 0
    ? { settings, refusal: `the driver refuses ${refused.join(' and ')}` }
    : { settings };
}

export function applySettings(
  { fd, isPty, ignoresCarrier }: { fd: number; isPty: boolean; ignoresCarrier: boolean },
  serial: SerialSettings,
): Applied {
  const modes = serialModes(getTermios(fd), serial, ignoresCarrier);
  setTermios(fd, modes);
  const wanted = { ...serial, baud: modes.ospeed };
  const kept = serialSettingsOf(getTermios(fd));
  // A pty sends no bits, so any framing is as good as the 8N that it insists on.
  const { dataBits, parity } = isPty ? wanted : kept;
  return checkKept(wanted, { ...kept, dataBits, parity });
}
