// Makes a line of a real terminal, and at the end gives it to login.
import { close, closeSync, existsSync, realpathSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { describeSystemError } from '../config/diagnostic';
import type { Entry } from '../config/gettytab/resolve';
import { textToBytes } from '../config/source';
import * as claim from '../os/login-terminal';
import { changeRoot, execOn } from '../os/exec';
import { errorCode } from '../os/libc';
import * as termios from '../os/termios';
import { IFLAG, withBits } from '../os/termios-flags';
import { sleep, SYSTEM_CLOCK } from './clock';
import { inheritedFrom, type GettyLine, type Log } from './line';
import type { Program } from './login';
import type { ModemLock } from './modem-lock';
import { HungUp, Tty } from './terminal';

export interface Device extends GettyLine {
  readonly fd: number;
  readonly path: string;
  readonly virtualConsole: boolean;
  /** With `ul`. Whoever made it releases it. */
  readonly lock: ModemLock | undefined;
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

/** `od`, and with `ul` the wait for the modem's lock: claiming the line would cut a dialler off. */
export async function awaitTurn(
  path: string,
  entry: Pick<Entry, 'openDelay' | 'shareModem'>,
  log: Log,
  signal: AbortSignal,
): Promise<ModemLock | undefined> {
  if (entry.openDelay > 0) await sleep(SYSTEM_CLOCK, entry.openDelay * 1000, signal);
  if (!entry.shareModem || !existsSync(path)) return undefined;
  const { ModemLock } = await import('./modem-lock');
  const lock = new ModemLock(realpathSync.native(path), SYSTEM_CLOCK, log);
  await lock.take(signal);
  return lock;
}

/**
 * Closes `opened` if it fails or has to open the terminal again. `fresh` leaves nothing of earlier
 * users: `owner` resets owner and mode, `holders` also hangs up whoever has the line open.
 */
export function claimDevice(
  opened: claim.OpenTerminal,
  fresh: 'nothing' | 'owner' | 'holders',
  log: Log,
  lock?: ModemLock,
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

    if (lock && fresh !== 'nothing' && process.geteuid?.() === 0) {
      const own = fd;
      lock.lend = (on) =>
        void tried('change the owner', () => (on ? claim.lendToDiallers : claim.resetOwner)(own));
    }

    const screen = claim.virtualConsole(fd);
    const iflag = screen ? withBits(inherited.iflag, IFLAG.IUTF8, screen.utf8) : inherited.iflag;
    return {
      fd,
      path,
      name: lineName(path),
      terminal: new Tty(fd),
      inherited: { ...inherited, iflag },
      virtualConsole: screen !== undefined,
      lock,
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

function enterSurroundings({ root, folder, nice }: Program, log: Log): void {
  try {
    if (nice) setPriority(Math.max(-20, Math.min(19, getPriority() + nice)));
  } catch (error) {
    log('warning', `cannot change the niceness: ${describeSystemError(error)}`);
  }
  if (root) changeRoot(root);
  try {
    if (folder) process.chdir(folder);
  } catch (error) {
    // login goes to the user's home anyway, so this is no reason to turn them away.
    log('warning', `cannot change to ${folder}: ${describeSystemError(error)}`);
  }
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
    enterSurroundings(program, options.log);
    return execOn(fd, textToBytes(path), argv.map(textToBytes), variables.map(textToBytes));
  } catch (error) {
    throw new Error(`cannot run ${path}: ${describeSystemError(error)}`, { cause: error });
  }
}
