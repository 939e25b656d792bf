// Brings a line to the point where someone is on it: modem set up, call answered, carrier there.
import type { ChatStep } from '../config/gettytab/chat-script';
import type { Entry } from '../config/gettytab/resolve';
import { CFLAG, rawModes, type Termios, withBits } from '../os/termios-flags';
import { ChatFailure, type ChatStream, runChat, TRACE } from './chat';
import { limited, sleep, SYSTEM_CLOCK, TIME_UP } from './clock';
import { inheritedFrom, type Line, type Log } from './line';
import { dataModes, phaseModes } from './modes';
import { HungUp, readByte, Tty } from './terminal';

/** `rt` ran out. That is routine: starting again sets the modem up afresh. */
export class NoCall extends Error {}

const DEFAULT_CHAT_SECONDS = 10;
// Some modems lose the start of a command that follows their own reply too closely.
const BYTE_GAP_MS = 10;
// Modems take DTR as dropped after 50 ms by default, and some are set to want longer.
const DTR_DROP_MS = 500;
// The kernel can wait for carrier only by blocking a thread beyond recall, so we look instead.
const CARRIER_POLL_MS = 250;
// The rest of a reply, such as the speed after CONNECT, has come once the line is this quiet.
const QUIET_MS = 100;
const LONGEST_REPLY_MS = 1000;

const [LF, CR] = [0x0a, 0x0d];

const chatMs = (entry: Entry): number => (entry.chatTimeout || DEFAULT_CHAT_SECONDS) * 1000;

/** The class's speed and wiring, with no echo: a modem would take that for commands. */
export function quietModes(line: Line, entry: Entry): Termios {
  return rawModes(phaseModes(entry, 'banner', line.inherited));
}

async function chat(
  line: Line,
  entry: Entry,
  script: { code: 'ic' | 'ac'; steps: readonly ChatStep[]; stream: ChatStream },
  signal: AbortSignal,
): Promise<void> {
  const trace = (kind: keyof typeof TRACE, message: string): void => {
    if (entry.chatDebug & TRACE[kind]) line.log('debug', `${script.code} ${message}`);
  };
  trace('outcome', `starts: ${script.steps.map(({ text }) => text).join(' ')}`);
  try {
    await runChat(script.stream, script.steps, {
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

/** Reads and drops input until the line falls quiet, or the byte `last` has come. */
async function skipReply(line: Line, signal: AbortSignal, last?: number): Promise<void> {
  const next = (inner: AbortSignal) => readByte(line.terminal, inner);
  await limited(line.clock, LONGEST_REPLY_MS, signal, async (inner) => {
    let byte;
    do byte = await limited(line.clock, QUIET_MS, inner, next);
    while (byte !== TIME_UP && byte !== last);
  });
}

/** Whether the script stops in the midst of a line of the reply, as `CONNECT` does. */
function endsWithinReply(steps: readonly ChatStep[]): boolean {
  const last = steps.at(-1);
  return last?.kind === 'expect' && last.bytes.length > 0 && last.bytes.at(-1) !== LF;
}

/** Ends a call by dropping DTR. */
export async function hangUp(line: Line, signal: AbortSignal): Promise<void> {
  if (line.terminal.carrier() === undefined) return;
  line.terminal.setDtr(false);
  await sleep(line.clock, DTR_DROP_MS, signal);
  line.terminal.setDtr(true);
}

/** Waits for input, other than the end of an earlier reply, and gives a stream that starts with it. */
async function ring({ terminal }: Line, awaited: Buffer, signal: AbortSignal): Promise<ChatStream> {
  let byte: number;
  do byte = await readByte(terminal, signal);
  while ((byte === CR || byte === LF) && byte !== awaited[0]);
  const unread = [byte];
  return {
    read: async (inner) => unread.pop() ?? terminal.read(inner),
    write: (bytes, inner) => terminal.write(bytes, inner),
  };
}

async function answerCall(
  line: Line,
  entry: Entry,
  steps: readonly ChatStep[],
  signal: AbortSignal,
): Promise<void> {
  const awaited = steps[0]?.kind === 'expect' ? steps[0].bytes : Buffer.alloc(0);
  // A script that answers at any input would take the rest of the last reply for a call.
  if (awaited.length === 0) await skipReply(line, signal);

  const seconds = entry.ringTimeout ?? 0;
  // Not a limit on the whole: a call that rings at the last moment is still answered in full.
  const late = new AbortController();
  const giveUp = (): void => late.abort(new NoCall(`no call came within ${seconds} s`));
  const cancel = seconds > 0 ? line.clock.after(seconds * 1000, giveUp) : undefined;
  const follow = (): void => late.abort(signal.reason);
  signal.addEventListener('abort', follow, { once: true });
  try {
    for (;;) {
      signal.throwIfAborted();
      const stream = await ring(line, awaited, late.signal);
      try {
        return await chat(line, entry, { code: 'ac', steps, stream }, signal);
      } catch (error) {
        // Until its first word has come, it was noise or a late reply, and no call.
        if (!(error instanceof ChatFailure && error.step === 1)) throw error;
      }
    }
  } finally {
    cancel?.();
    signal.removeEventListener('abort', follow);
  }
}

async function awaitCarrier(line: Line, signal: AbortSignal): Promise<void> {
  while (line.terminal.carrier() === false) await sleep(line.clock, CARRIER_POLL_MS, signal);
}

interface Purpose {
  /** False where `default` stands in: the class that was meant may have had `nc`. */
  readonly waitsForCarrier?: boolean;
  /** The line is to be a console, so whatever follows the modem's reply is output to be kept. */
  readonly forConsole?: boolean;
}

/** Runs `ic` and `ac`, waits for carrier if the class has one, and waits out `de`. */
export async function bringUp(
  line: Line,
  entry: Entry,
  signal: AbortSignal,
  { waitsForCarrier = true, forConsole = false }: Purpose = {},
): Promise<void> {
  const { terminal, clock } = line;
  const { initChat = [], answerChat = [] } = entry;
  const modes = quietModes(line, entry);
  const needsCarrier = waitsForCarrier && !entry.noCarrier && !(modes.cflag & CFLAG.CLOCAL);
  const skipRestOf = async (steps: readonly ChatStep[]): Promise<void> => {
    if (!forConsole) await skipReply(line, signal);
    else if (endsWithinReply(steps)) await skipReply(line, signal, LF);
  };

  // Carrier comes and goes while a modem is reset, and that must not hang the line up.
  terminal.setModes({ ...modes, cflag: withBits(modes.cflag, CFLAG.CLOCAL, true) });
  if (initChat.length + answerChat.length > 0) {
    // An earlier caller is still connected, and would be the one to read the script.
    if (needsCarrier && !entry.noHangUp && terminal.carrier()) await hangUp(line, signal);
    terminal.flush('both');
  }
  if (initChat.length > 0) {
    await chat(line, entry, { code: 'ic', steps: initChat, stream: terminal }, signal);
  }

  if (answerChat.length > 0) {
    await answerCall(line, entry, answerChat, signal);
    const carrier = (inner: AbortSignal) => awaitCarrier(line, inner);
    if (needsCarrier && (await limited(clock, chatMs(entry), signal, carrier)) === TIME_UP) {
      throw new Error('the call was answered, but no carrier came: add nc if the cable has none');
    }
    await skipRestOf(answerChat);
  } else if (needsCarrier && terminal.carrier() === false) {
    line.log('info', `waiting for carrier: add nc to class "${entry.name}" if the cable has none`);
    await awaitCarrier(line, signal);
    await skipRestOf(initChat);
  } else if (initChat.length > 0) {
    await skipRestOf(initChat);
  }

  terminal.setModes(modes);
  // From here on the kernel reports a loss of carrier. One just before would go unseen.
  if (needsCarrier && terminal.carrier() === false) throw new HungUp();
  if (entry.delay > 0) {
    await sleep(clock, entry.delay * 1000, signal);
    terminal.flush('input');
  }
}

/**
 * Readies an open, non-blocking terminal to be a console: the class's modes, `ic`, `ac`, carrier
 * and `de`. It is left passing all bytes unchanged. Nobody else may watch or read `fd` meanwhile.
 * Rejects with an error whose message gives the cause, or with the signal's reason.
 */
export async function prepareLine(
  fd: number,
  entry: Entry,
  options: { readonly signal: AbortSignal; readonly log: Log; readonly waitsForCarrier: boolean },
): Promise<void> {
  const terminal = new Tty(fd);
  const inherited = inheritedFrom(terminal.modes());
  const line = { name: '', terminal, inherited, clock: SYSTEM_CLOCK, log: options.log };
  const { signal, waitsForCarrier } = options;
  await bringUp(line, entry, signal, { waitsForCarrier, forConsole: true });
  terminal.setModes(dataModes(entry, inherited));
}
