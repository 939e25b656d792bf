// Makes pseudo-terminals.
import { closeSync, constants, openSync } from 'node:fs';
import { ioctl, ioctlQuery } from './libc';

const TIOCGPTN = 0x80045430;
const TIOCSPTLCK = 0x40045431;

/** Opens a terminal without waiting for carrier and without making it ours. */
export const TTY_OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;

export interface Pty {
  /** Non-blocking and, like all that Node opens, closed on exec. Its termios are the slave's. */
  readonly master: number;
  /** The slave, which is not open yet. */
  readonly path: string;
}

export function openPty(): Pty {
  const master = openSync('/dev/ptmx', TTY_OPEN_FLAGS);
  try {
    ioctl('TIOCSPTLCK', master, TIOCSPTLCK, Buffer.alloc(4));
    return { master, path: `/dev/pts/${ioctlQuery('TIOCGPTN', master, TIOCGPTN)}` };
  } catch (error) {
    closeSync(master);
    throw error;
  }
}
