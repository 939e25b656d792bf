// What every step of getty works on: a terminal, and the few things known about it.
import { SPEED_OF_LAST_RESORT, type Termios } from '../os/termios-flags';
import type { Clock } from './clock';
import type { Inherited } from './modes';
import type { Terminal } from './terminal';

export type Log = (level: 'error' | 'warning' | 'info' | 'debug', message: string) => void;

export interface GettyLine {
  /** Under /dev, as in `ttyS0` or `pts/3`. */
  readonly name: string;
  readonly terminal: Terminal;
  readonly inherited: Inherited;
  readonly clock: Clock;
  /** Puts the line's name in front by itself. */
  readonly log: Log;
}

export function inheritedFrom({ ispeed, ospeed, iflag, cflag }: Termios): Inherited {
  const speed = ospeed || SPEED_OF_LAST_RESORT;
  return { ispeed: ispeed || speed, ospeed: speed, iflag, cflag };
}
