// Looks after the side of a pty that programs open: who may, and the state in which they find it.
import { chmodSync, chownSync, closeSync, openSync } from 'node:fs';
import { TTY_OPEN_FLAGS, type Pty } from '../../os/pty';
import { setExclusive } from '../../os/port-lock';
import { flushQueue, getTermios, restartOutput, setTermios, unreadBytes } from '../../os/termios';
import { LFLAG, rawModes } from '../../os/termios-flags';

function withSlave<T>({ path }: Pty, action: (fd: number) => T): T {
  const fd = openSync(path, TTY_OPEN_FLAGS);
  try {
    return action(fd);
  } finally {
    closeSync(fd);
  }
}

/** For the server's user alone, or also for the group that the folder of its `link` hands down. */
export function setPermissions({ path }: Pty, link?: { readonly group: number | undefined }): void {
  // cu, when root runs it, becomes the user uucp and keeps only root's group.
  const gid = link && (link.group ?? (process.geteuid?.() === 0 ? 0 : undefined));
  chmodSync(path, 0o600);
  if (gid === undefined) return;
  chownSync(path, -1, gid);
  chmodSync(path, 0o660);
}

/**
 * Undoes what the last program left, all of which a pty keeps while its master is open: echo, a
 * stop, exclusive use, and unread output. Throws if exclusive use keeps us out as well.
 */
export function resetSlave(pty: Pty, keepUnread: boolean): void {
  withSlave(pty, (fd) => {
    setExclusive(fd, false);
    setTermios(fd, rawModes(getTermios(fd)));
    restartOutput(fd);
    if (!keepUnread) flushQueue(fd, 'input');
  });
}

export function switchEchoOff({ master }: Pty): void {
  const modes = getTermios(master);
  const echo = LFLAG.ECHO | LFLAG.ECHONL;
  if (modes.lflag & echo) setTermios(master, { ...modes, lflag: modes.lflag & ~echo });
}

export function hasUnread(pty: Pty): boolean {
  try {
    return withSlave(pty, (fd) => unreadBytes(fd) > 0);
  } catch {
    return false;
  }
}
