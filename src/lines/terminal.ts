// What the lines that are a terminal have in common: flow control and break.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SerialSettings } from '../config/console';
import { getTermios, setTermios } from '../os/termios';
import { CC, IFLAG, withBits, type Termios } from '../os/termios-flags';

// What tcsendbreak gives, and long enough for any receiver.
const BREAK_MS = 250;
const [XON, XOFF] = [0x11, 0x13];

export function withFlowControl(
  modes: Termios,
  flow: Pick<SerialSettings, 'ixon' | 'ixany' | 'ixoff'>,
): Termios {
  let iflag = withBits(modes.iflag, IFLAG.IXON, flow.ixon);
  iflag = withBits(iflag, IFLAG.IXANY, flow.ixany);
  // A port keeps the characters of whoever had it last, who may have switched them off.
  const cc = modes.cc.with(CC.VSTART, XON).with(CC.VSTOP, XOFF);
  return { ...modes, cc, iflag: withBits(iflag, IFLAG.IXOFF, flow.ixoff) };
}

export function toggleFlowControl(fd: number): boolean {
  const modes = getTermios(fd);
  const on = (modes.iflag & IFLAG.IXON) === 0;
  setTermios(fd, { ...modes, iflag: withBits(modes.iflag, IFLAG.IXON, on) });
  return on;
}

export async function pulseBreak(setBreak: (on: boolean) => Promise<void>): Promise<void> {
  await setBreak(true);
  await sleep(BREAK_MS);
  await setBreak(false);
}
