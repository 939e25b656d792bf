// Reads what a modem says, by a script or until it falls quiet, and lets the `Call` hear all of it.
import type { ChatStep } from '../config/gettytab/chat-script';
import type { Entry } from '../config/gettytab/resolve';
import type { Call } from './call';
import { ChatFailure, type ChatStream, runChat, TRACE } from './chat';
import { limited, TIME_UP } from './clock';
import type { GettyLine } from './line';
import { readByte } from './terminal';

const DEFAULT_CHAT_SECONDS = 10;
// Some modems lose the start of a command that follows their own reply too closely.
const BYTE_GAP_MS = 10;
// The rest of a reply, such as the speed after CONNECT, has come once the line is this quiet.
const QUIET_MS = 100;
const LONGEST_REPLY_MS = 1000;
// More than a second of noise at 115200 baud is of no interest.
const MAX_REPLY_BYTES = 16 * 1024;

export const [LF, CR] = [0x0a, 0x0d];

export const chatMs = (entry: Entry): number => (entry.chatTimeout || DEFAULT_CHAT_SECONDS) * 1000;

export async function hearByte(line: GettyLine, call: Call, signal: AbortSignal): Promise<number> {
  const byte = await readByte(line.terminal, signal);
  call.hear(byte);
  return byte;
}

/** Reads until the line falls quiet, or the byte `last` has come. */
export async function readReply(
  line: GettyLine,
  call: Call,
  signal: AbortSignal,
  last?: number,
): Promise<Buffer> {
  const bytes: number[] = [];
  const next = (inner: AbortSignal) => hearByte(line, call, inner);
  await limited(line.clock, LONGEST_REPLY_MS, signal, async (inner) => {
    for (let byte; (byte = await limited(line.clock, QUIET_MS, inner, next)) !== TIME_UP;) {
      if (bytes.length < MAX_REPLY_BYTES) bytes.push(byte);
      if (byte === last) return;
    }
  });
  return Buffer.from(bytes);
}

export interface ModemScript {
  readonly code: 'ic' | 'ac';
  readonly steps: readonly ChatStep[];
  /** Input that has been read already, for the script to start with. */
  readonly unread?: Buffer;
}

export async function chat(
  line: GettyLine,
  entry: Entry,
  call: Call,
  script: ModemScript,
  signal: AbortSignal,
): Promise<void> {
  const trace = (kind: keyof typeof TRACE, message: string): void => {
    if (entry.chatDebug & TRACE[kind]) line.log('debug', `${script.code} ${message}`);
  };
  const unread = [...(script.unread ?? [])];
  const stream: ChatStream = {
    async read(inner) {
      if (unread.length > 0) return unread.shift();
      const byte = await line.terminal.read(inner);
      if (byte !== undefined) call.hear(byte);
      return byte;
    },
    write: (bytes, inner) => line.terminal.write(bytes, inner),
  };
  trace('outcome', `starts: ${script.steps.map(({ text }) => text).join(' ')}`);
  try {
    await runChat(stream, script.steps, {
      timeoutMs: chatMs(entry),
      byteGapMs: BYTE_GAP_MS,
      // The caller has given up, and the next one should not have to ring until `ct` runs out.
      refusals: script.code === 'ac' ? ['NO CARRIER'] : [],
      clock: line.clock,
      trace,
      signal,
    });
  } catch (error) {
    if (error instanceof ChatFailure) {
      trace('outcome', `stopped at ${error.message}`);
      error.message = `${script.code} failed at ${error.message}`;
    }
    throw error;
  }
  trace('outcome', 'succeeded');
}

/** `wr` and `es`, for a modem that answers by itself. Gives the speed that `es` is to go on at. */
export async function hearCaller(
  line: GettyLine,
  entry: Entry,
  call: Call,
  signal: AbortSignal,
): Promise<number | undefined> {
  const next = (inner: AbortSignal) => hearByte(line, call, inner);
  let first: number | typeof TIME_UP = TIME_UP;
  if (entry.waitForReturn) {
    do first = (await next(signal)) & 0x7f;
    while (first !== CR && first !== LF);
  } else if (entry.extractSpeed && !call.isOn) {
    first = await limited(line.clock, LONGEST_REPLY_MS, signal, next);
  }
  const reply =
    first === TIME_UP ? '' : String.fromCharCode(first, ...(await readReply(line, call, signal)));
  call.endReport();
  return entry.extractSpeed ? (call.speed ?? Number(/\d+/.exec(reply)?.[0])) : undefined;
}
