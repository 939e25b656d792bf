// `kh`: says on a virtual console which lock keys would spoil a password.
import { keyboardLocks } from '../os/login-terminal';
import type { Disk } from './disk';

// Made at boot by systems that switch Num Lock on, where its being off is the surprise.
const NUM_LOCK_IS_USUAL = '/run/numlock-on';
const [SCROLL, NUM, CAPS] = [0x1, 0x2, 0x4];

export async function keyboardHints(fd: number, disk: Disk): Promise<string> {
  const { now, usual } = keyboardLocks(fd);
  const odd = now & ~usual;
  const wantsNumLock = (await disk.file(NUM_LOCK_IS_USUAL, 1)) !== undefined;
  const hints = [
    wantsNumLock ? !(now & NUM) && 'Num Lock off' : odd & NUM && 'Num Lock on',
    odd & CAPS && 'Caps Lock on',
    odd & SCROLL && 'Scroll Lock on',
  ].filter(Boolean);
  return hints.length > 0 ? `Hint: ${hints.join(', ')}\n\n` : '';
}
