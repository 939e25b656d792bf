// What a UART's driver has counted of damaged and lost bytes.
import { ioctl } from './libc';

const TIOCGICOUNT = 0x545d;
// Offsets in struct serial_icounter_struct.
const COUNTER = { size: 80, frame: 24, overrun: 28, parity: 32, brk: 36, bufferOverrun: 40 };

type ErrorCounts = Record<'framing' | 'parity' | 'overrun' | 'bufferOverrun' | 'breaks', number>;

/** Undefined where the driver counts nothing, as on a pty. */
export function getErrorCounts(fd: number): ErrorCounts | undefined {
  const raw = Buffer.alloc(COUNTER.size);
  try {
    ioctl('TIOCGICOUNT', fd, TIOCGICOUNT, raw);
  } catch {
    return undefined;
  }
  return {
    framing: raw.readUInt32LE(COUNTER.frame),
    parity: raw.readUInt32LE(COUNTER.parity),
    overrun: raw.readUInt32LE(COUNTER.overrun),
    bufferOverrun: raw.readUInt32LE(COUNTER.bufferOverrun),
    breaks: raw.readUInt32LE(COUNTER.brk),
  };
}
