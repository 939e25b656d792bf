// Runs an expect/send script over any stream of bytes: a modem's line or a remote console.
import { CHAT_PAUSE_MS, type ChatStep, type SendPart } from '../config/gettytab/chat-script';
import { quoteBytes } from '../config/text';
import { type Clock, limited, sleep, SYSTEM_CLOCK, TIME_UP } from './clock';

/** Both calls must reject once `signal` aborts. */
export interface ChatStream {
  /** One byte, so that nothing after a match is taken; undefined when the stream has ended. */
  read(signal: AbortSignal): Promise<number | undefined>;
  write(bytes: Buffer, signal: AbortSignal): Promise<void>;
}

/** The bits of gettytab's `dc`. */
export const TRACE = { input: 1, send: 2, expect: 4, outcome: 8 } as const;

export interface ChatOptions {
  /** For each step as a whole, pauses apart. 0 is no limit. */
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
  /** Pause before each byte sent, for devices that drop a fast command. */
  readonly byteGapMs?: number;
  /** Replies that fail a step at once, unless they are part of what it expects. */
  readonly refusals?: readonly string[];
  readonly trace?: (kind: keyof typeof TRACE, message: string) => void;
  readonly clock?: Clock;
}

// Enough of a failed step's input to see what the other end meant.
const MAX_HEARD_BYTES = 200;

export class ChatFailure extends Error {
  constructor(
    readonly reason: 'timeout' | 'ended' | 'refused',
    /** Counted from 1. */
    readonly step: number,
    problem: string,
  ) {
    super(`step ${step}: ${problem}`);
  }
}

/** A search that is fed one byte at a time, and says whether the text so far ends in `wanted`. */
export function matcher(wanted: Uint8Array): (byte: number) => boolean {
  // Knuth, Morris and Pratt: border[n] is how much of a match of n bytes survives a mismatch.
  const border = [0, 0];
  const advance = (matched: number, byte: number | undefined): number => {
    while (matched > 0 && wanted[matched] !== byte) matched = border[matched] ?? 0;
    return wanted[matched] === byte ? matched + 1 : 0;
  };
  for (let n = 1; n < wanted.length; n++) border.push(advance(border[n] ?? 0, wanted[n]));
  let matched = 0;
  return (byte) => (matched = advance(matched, byte)) === wanted.length;
}

async function expect(stream: ChatStream, wanted: Buffer, step: number, options: ChatOptions) {
  const { timeoutMs, trace, clock = SYSTEM_CLOCK } = options;
  const found = matcher(wanted);
  const refusals = (options.refusals ?? [])
    .filter((reply) => !wanted.includes(reply))
    .map((reply) => matcher(Buffer.from(reply)));
  const ring = Buffer.alloc(MAX_HEARD_BYTES);
  let count = 0;
  let verdict: 'found' | 'refused' | 'ended' = 'ended';
  const decides = (byte: number): boolean => {
    ring[count++ % MAX_HEARD_BYTES] = byte;
    trace?.('input', `step ${step}: received ${quoteBytes(Buffer.of(byte))}`);
    for (const refused of refusals) if (refused(byte)) verdict = 'refused';
    if (found(byte)) verdict = 'found';
    return verdict !== 'ended';
  };

  trace?.('expect', `step ${step}: expecting ${quoteBytes(wanted)}`);
  const outcome = await limited(clock, timeoutMs, options.signal, async (signal) => {
    for (let byte; (byte = await stream.read(signal)) !== undefined;) {
      if (decides(byte)) break;
    }
    return verdict;
  });
  if (outcome === 'found') return;

  const expected = `expected ${quoteBytes(wanted)}`;
  const oldest = count % MAX_HEARD_BYTES;
  const heard = [...(count > oldest ? ring.subarray(oldest) : []), ...ring.subarray(0, oldest)];
  const got = `got ${heard.length > 0 ? quoteBytes(Buffer.from(heard)) : 'nothing'}`;
  if (outcome === TIME_UP) {
    throw new ChatFailure('timeout', step, `${expected} within ${timeoutMs / 1000} s, ${got}`);
  }
  const ending = outcome === 'ended' ? ' before the line hung up' : '';
  throw new ChatFailure(outcome, step, `${expected}, ${got}${ending}`);
}

async function send(
  stream: ChatStream,
  parts: readonly SendPart[],
  step: number,
  options: ChatOptions,
) {
  const { timeoutMs, byteGapMs = 0, clock = SYSTEM_CLOCK } = options;
  for (const part of parts) {
    if (part === 'pause') {
      await sleep(clock, CHAT_PAUSE_MS, options.signal);
      continue;
    }
    options.trace?.('send', `step ${step}: sending ${quoteBytes(part)}`);
    const limitMs = timeoutMs && timeoutMs + part.length * byteGapMs;
    const outcome = await limited(clock, limitMs, options.signal, async (signal) => {
      if (byteGapMs === 0) return stream.write(part, signal);
      for (const byte of part) {
        await sleep(clock, byteGapMs, signal);
        await stream.write(Buffer.of(byte), signal);
      }
    });
    if (outcome === TIME_UP) {
      // What was to be sent stays out of the message: it may be a PIN or a password.
      throw new ChatFailure('timeout', step, `the line took no output for ${timeoutMs / 1000} s`);
    }
  }
}

/** Rejects with a `ChatFailure`, or with whatever the stream or the signal gave. */
export async function runChat(
  stream: ChatStream,
  script: readonly ChatStep[],
  options: ChatOptions,
): Promise<void> {
  for (const [index, step] of script.entries()) {
    if (step.kind === 'send') await send(stream, step.parts, index + 1, options);
    else if (step.bytes.length > 0) await expect(stream, step.bytes, index + 1, options);
  }
}
