// Waits for a call and answers it, by `ac`, `rn`, `rt` and `ul`.
import type { Entry } from '../config/gettytab/resolve';
import type { Call } from './call';
import { ChatFailure, matcher } from './chat';
import { CUT_SHORT, limited, TIME_UP, unless } from './clock';
import type { GettyLine } from './line';
import type { ModemLock } from './modem-lock';
import { chat, CR, hearByte, LF, readReply } from './modem-replies';

/** `rt` ran out. That is routine: starting again sets the modem up afresh. */
export class NoCall extends Error {}

// Telephones ring every six seconds at the slowest.
const RING_GAP_MS = 10_000;

interface Wait {
  readonly line: GettyLine;
  readonly call: Call;
  /** The first word of `ac`. */
  readonly ring: Buffer;
  /** Aborts when `rt` runs out. */
  readonly late: AbortSignal;
}

/** Waits for input, other than the end of an earlier reply. Undefined once it is too late. */
async function firstInput(
  { line, call, ring, late }: Wait,
  signal: AbortSignal,
): Promise<Buffer | undefined> {
  for (;;) {
    const byte = await unless(late, signal, (inner) => hearByte(line, call, inner));
    if (byte === CUT_SHORT) return undefined;
    if ((byte !== CR && byte !== LF) || byte === ring[0]) return Buffer.of(byte);
  }
}

/** As `firstInput`, on a modem that others may use. Undefined also when one of them has. */
async function firstRing(
  { line, call, ring, late }: Wait,
  lock: ModemLock,
  signal: AbortSignal,
): Promise<Buffer | undefined> {
  const input = (inner: AbortSignal) => unless(late, inner, (own) => line.terminal.awaitInput(own));
  while (!(await lock.lendDuring(input, signal)) && !late.aborted) {
    // Noise must not keep the lock for as long as a script would wait.
    const reply = await readReply(line, call, signal);
    if (reply.length > 0 && reply.includes(ring)) return reply;
    if (call.isOn) call.forget();
  }
  return undefined;
}

/** Lets it ring `count` times, of which `heard` may hold some. Gives the last ring, if it came. */
async function lastRing(
  { line, call, ring }: Wait,
  heard: Buffer,
  count: number,
  signal: AbortSignal,
): Promise<Buffer | undefined> {
  const unread = [...heard];
  const isRing = matcher(ring);
  const next = async (inner: AbortSignal): Promise<void> => {
    while (!isRing(unread.shift() ?? (await hearByte(line, call, inner))));
  };
  for (let rung = 0; rung < count; rung++) {
    if ((await limited(line.clock, RING_GAP_MS, signal, next)) !== TIME_UP) continue;
    if (rung > 0) line.log('info', call.describe('the caller gave up before it was answered'));
    if (rung > 0) call.forget();
    return undefined;
  }
  return Buffer.concat([ring, Buffer.from(unread)]);
}

/** False if a shared modem has to be set up afresh instead: someone has dialled out, or `rt` is over. */
export async function answerCall(
  line: GettyLine,
  entry: Entry,
  { call, lock }: { readonly call: Call; readonly lock?: ModemLock },
  signal: AbortSignal,
): Promise<boolean> {
  const { answerChat: steps = [], ringTimeout: seconds = 0 } = entry;
  const ring = steps[0]?.kind === 'expect' ? steps[0].bytes : Buffer.alloc(0);
  // The rest of the last reply must not pass for a call, nor be left for a dialler to read.
  if (ring.length === 0 || lock) await readReply(line, call, signal);

  // Not a limit on the whole: a call that rings at the last moment is still answered in full.
  const late = new AbortController();
  const cancel = seconds > 0 ? line.clock.after(seconds * 1000, () => late.abort()) : undefined;
  const wait = { line, call, ring, late: late.signal };
  try {
    for (;;) {
      const heard = await (lock ? firstRing(wait, lock, signal) : firstInput(wait, signal));
      if (!heard && lock) return false;
      if (!heard) throw new NoCall(`no call came within ${seconds} s`);
      if (steps.length === 0) return true;
      const waitsLonger = entry.rings > 1 && ring.length > 0;
      const unread = waitsLonger ? await lastRing(wait, heard, entry.rings, signal) : heard;
      if (!unread) continue;
      try {
        await chat(line, entry, call, { code: 'ac', steps, unread }, signal);
        return (call.isOn = true);
      } catch (error) {
        // Until its first word has come, it was noise or a late reply, and no call.
        if (error instanceof ChatFailure && error.step === 1) {
          call.forget();
          continue;
        }
        call.isOn ||= error instanceof ChatFailure;
        throw error;
      }
    }
  } finally {
    cancel?.();
  }
}
