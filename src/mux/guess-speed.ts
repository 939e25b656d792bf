// Finds a device's speed by trying the usual ones until its output reads as text.
import { USUAL_SPEEDS } from '../config/serial';
import { within } from '../os/pacing';

export interface Probe {
  /** False if the port cannot do that speed. */
  setSpeed(baud: number): Promise<boolean>;
  /** Shows output, valid only during the call, until the result is called. */
  tap(listener: (bytes: Buffer) => void): () => void;
  pressReturn(): void;
}

/** `garbled`: the device spoke at some speed, but never in text. */
export type Guess = number | 'garbled' | 'silent';

// Together a little over a second, so that a device that speaks once a second is heard.
const LISTEN_MS = { unasked: 300, afterReturn: 800 };
const ENOUGH_BYTES = 48;
// "\r\n# " is the shortest answer that a prompt gives.
const LEAST_BYTES = 4;
const TEXT_SHARE = 0.9;

/** A wrong speed can give printable characters too, but few kinds of them, and no words or lines. */
export function isReadable(bytes: Buffer): boolean {
  const text = bytes.toString();
  const odd = text.match(/[\x00-\x06\x0e-\x1a\x1c-\x1f\x7f-\x9f\ufffd]/g)?.length ?? 0;
  const isVaried = bytes.length >= LEAST_BYTES && new Set(text).size > 2;
  return isVaried && odd <= text.length * (1 - TEXT_SHARE) && /[ \r\n]/.test(text);
}

async function listen(probe: Probe): Promise<Buffer> {
  let heard = Buffer.alloc(0);
  let untap = (): void => {};
  const enough = new Promise<void>((resolve) => {
    untap = probe.tap((bytes) => {
      heard = Buffer.concat([heard, bytes]);
      if (heard.length >= ENOUGH_BYTES) resolve();
    });
  });
  try {
    await within(LISTEN_MS.unasked, enough, undefined);
    if (heard.length === 0) probe.pressReturn();
    await within(LISTEN_MS.afterReturn, enough, undefined);
    return heard;
  } finally {
    untap();
  }
}

/** Leaves the port at the speed that it finds, or else at the last that it tried. */
export async function guessSpeed(probe: Probe, present: number): Promise<Guess> {
  let spoke = false;
  // Fastest first: a Return that is sent too slowly looks like a break to the device.
  for (const baud of new Set([present, ...USUAL_SPEEDS.toReversed()])) {
    if (!(await probe.setSpeed(baud))) continue;
    const heard = await listen(probe);
    if (isReadable(heard)) return baud;
    spoke ||= heard.length > 0;
  }
  return spoke ? 'garbled' : 'silent';
}
