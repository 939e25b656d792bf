// What the lines that are a terminal have in common: flow control, break and handing over.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SerialSettings } from '../config/console';
import { getTermios, setTermios } from '../os/termios';
import { CC, IFLAG, withBits, type Termios } from '../os/termios-flags';
import type { Line } from '../mux/line';
import type { Channel } from '../os/channel';
import { packBytes, unpackBytes, type Parcel } from '../os/parcels';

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

export interface TerminalState {
  /** Input that the terminal had no room for, in base 64. */
  readonly unsent?: string;
}

/** `known` is what the program before has handed over. */
export function channelHandOver(
  channel: Channel,
  known: TerminalState,
  pack: () => Parcel<object>,
): NonNullable<Line['handOver']> {
  if (known.unsent) channel.write(unpackBytes(known.unsent));
  let unsent = '';
  return {
    stop: () => void (unsent = packBytes(channel.abandon())),
    pack() {
      const { state, ...more } = pack();
      return { state: { ...state, unsent }, ...more };
    },
  };
}
