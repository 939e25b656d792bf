// Makes a line of a real terminal, and at the end gives it to login.
import { close, closeSync } from 'node:fs';
import { describeSystemError } from '../config/diagnostic';
import { textToBytes } from '../config/source';
import * as claim from '../os/claim';
import { execOn } from '../os/exec';
import { errorCode } from '../os/libc';
import * as termios from '../os/termios';
import { IFLAG, withBits } from '../os/termios-flags';
import { SYSTEM_CLOCK } from './clock';
import { inheritedFrom, type Line, type Log } from './line';
import type { Program } from './login';
import { HungUp, Tty } from './terminal';

export interface Device extends Line {
  readonly fd: number;
  readonly path: string;
  readonly virtualConsole: boolean;
}

/** A name under /dev, or a path. */
export function devicePath(tty: string): string {
  return /^\.{0,2}\//.test(tty) ? tty : `/dev/${tty}`;
}

export function lineName(path: string): string {
  return path.replace(/^\/dev\//, '');
}

/** The error's message gives the cause, but not the path. */
export function openNamed(path: string): claim.OpenTerminal {
  try {
    return claim.openTerminal(path);
  } catch (error) {
    const hint = errorCode(error) === 'EACCES' && process.geteuid?.() ? ' (run getty as root)' : '';
    throw new Error(describeSystemError(error) + hint, { cause: error });
  }
}

/**
 * Closes `opened` if it fails or has to open the terminal again. `fresh` leaves nothing of earlier
 * users: `owner` resets owner and mode, `holders` also hangs up whoever has the line open.
 */
export function claimDevice(
  opened: claim.OpenTerminal,
  fresh: 'nothing' | 'owner' | 'holders',
  log: Log,
): Device {
  const { path } = opened;
  let { fd } = opened;
  // A read-only /dev or a container without the right is no reason to show no prompt.
  const tried = (what: string, action: () => void): boolean => {
    try {
      action();
      return true;
    } catch (error) {
      log('warning', `cannot ${what}: ${describeSystemError(error)}`);
      return false;
    }
  };
  try {
    // Before the hang-up, which makes some drivers forget the speed.
    const inherited = inheritedFrom(termios.getTermios(fd));
    if (fresh !== 'nothing') claim.resetDriver(fd);
    if (fresh !== 'nothing' && process.geteuid?.() === 0) {
      tried('reset the owner and mode', () => claim.resetOwner(fd));
      if (fresh === 'holders' && tried('hang up earlier users', () => claim.hangUpHolders(fd))) {
        // Opened before the old one is closed, so that a pty's other side never sees it unused.
        fd = claim.openTerminal(path).fd;
        closeSync(opened.fd);
      }
    }
    termios.restartOutput(fd);
    const { rows, columns } = termios.getWindowSize(fd);
    // A serial line has no size, and full-screen programs need one.
    if (rows === 0 && columns === 0) termios.setWindowSize(fd, { rows: 24, columns: 80 });

    const screen = claim.virtualConsole(fd);
    const iflag = screen ? withBits(inherited.iflag, IFLAG.IUTF8, screen.utf8) : inherited.iflag;
    return {
      fd,
      path,
      name: lineName(path),
      terminal: new Tty(fd),
      inherited: { ...inherited, iflag },
      virtualConsole: screen !== undefined,
      clock: SYSTEM_CLOCK,
      log,
    };
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

/** Unsent output is dropped, since closing would block until a stalled line had taken it. */
export async function closeDevice({ fd }: Device): Promise<void> {
  try {
    if (termios.unsentBytes(fd) > 0) termios.flushQueue(fd, 'output');
  } catch {
    // It has hung up, and has nothing left to send.
  }
  // Standard input is Node's to put back as it found it.
  if (fd <= 2) return;
  // What a USB adapter holds cannot be dropped, and may keep the close waiting for half a minute.
  await new Promise((resolve) => close(fd, resolve));
}

/** Becomes the program, as leader of a session on the terminal unless told to stay in this one. */
export function becomeProgram(
  fd: number,
  program: Program,
  options: { readonly log: Log; readonly keepSession?: boolean },
): never {
  try {
    if (!options.keepSession) claim.takeControl(fd);
  } catch (error) {
    if (errorCode(error) === 'EIO') throw new HungUp();
    options.log(
      'warning',
      `cannot make it the controlling terminal: ${describeSystemError(error)}`,
    );
  }
  const { path, argv, environment } = program;
  const variables = Object.entries(environment).map(([name, value]) => `${name}=${value}`);
  try {
    return execOn(fd, textToBytes(path), argv.map(textToBytes), variables.map(textToBytes));
  } catch (error) {
    throw new Error(`cannot run ${path}: ${describeSystemError(error)}`, { cause: error });
  }
}
