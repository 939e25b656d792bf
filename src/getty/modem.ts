// Brings a line to the point where someone is on it: modem set up, call answered, carrier there.
import type { ChatStep } from '../config/gettytab/chat-script';
import type { Entry } from '../config/gettytab/resolve';
import { CFLAG, withBits } from '../os/termios-flags';
import { answerCall } from './answer';
import { Call } from './call';
import { limited, sleep, SYSTEM_CLOCK, TIME_UP } from './clock';
import { inheritedFrom, type GettyLine, type Log } from './line';
import type { ModemLock } from './modem-lock';
import { chat, chatMs, LF, readReply } from './modem-replies';
import { dataModes, quietModes } from './modes';
import { HungUp, Tty } from './terminal';

export { NoCall } from './answer';

// Modems take DTR as dropped after 50 ms by default, and some are set to want longer.
const DTR_DROP_MS = 500;
// The kernel can wait for carrier only by blocking a thread beyond recall, so we look instead.
const CARRIER_POLL_MS = 250;
// By default a modem gives a caller 50 seconds to connect.
const HANDSHAKE_MS = 60_000;

/** Whether the script stops in the midst of a line of the reply, as `CONNECT` does. */
function endsWithinReply(steps: readonly ChatStep[]): boolean {
  const last = steps.at(-1);
  return last?.kind === 'expect' && last.bytes.length > 0 && last.bytes.at(-1) !== LF;
}

/** Ends a call by dropping DTR. */
export async function hangUp(line: GettyLine, signal: AbortSignal): Promise<void> {
  if (line.terminal.carrier() === undefined) return;
  line.terminal.setDtr(false);
  await sleep(line.clock, DTR_DROP_MS, signal);
  line.terminal.setDtr(true);
}

async function awaitCarrier(line: GettyLine, signal: AbortSignal): Promise<void> {
  while (line.terminal.carrier() === false) await sleep(line.clock, CARRIER_POLL_MS, signal);
}

interface Purpose {
  /** False where `default` stands in: the class that was meant may have had `nc`. */
  readonly waitsForCarrier?: boolean;
  /** The line is to be a console, so whatever follows the modem's reply is output to be kept. */
  readonly forConsole?: boolean;
  readonly call?: Call;
  /** Held on entry, and again once a call is on. */
  readonly lock?: ModemLock;
}

/** Runs `ic` and `ac`, waits for carrier if the class has one, and waits out `de`. */
export async function bringUp(
  line: GettyLine,
  entry: Entry,
  signal: AbortSignal,
  { waitsForCarrier = true, forConsole = false, call = new Call(), lock }: Purpose = {},
): Promise<void> {
  const { terminal, clock } = line;
  const { initChat = [], answerChat = [] } = entry;
  const modes = quietModes(entry, line.inherited);
  const waits = waitsForCarrier && !entry.noCarrierWait;
  const needsCarrier = waits && !entry.noCarrier && !(modes.cflag & CFLAG.CLOCAL);
  const skipRestOf = async (steps: readonly ChatStep[]): Promise<void> => {
    if (!forConsole) await readReply(line, call, signal);
    else if (endsWithinReply(steps)) await readReply(line, call, signal, LF);
    call.endReport();
  };
  // Carrier comes and goes while a modem is reset, and that must not hang the line up. But a class
  // that keeps the line's own setting would find ours there at its next start.
  const keepsOwn = entry.keepCarrierMode || entry.keepControlModes;
  const deaf = keepsOwn ? modes : { ...modes, cflag: withBits(modes.cflag, CFLAG.CLOCAL, true) };

  const carrier = (inner: AbortSignal) => awaitCarrier(line, inner);
  const isAnswered = async (): Promise<boolean> => {
    if (!(await answerCall(line, entry, { call, lock }, signal))) return false;
    if (answerChat.length > 0 || !needsCarrier) return true;
    // A shared modem that answers by itself has rung, and must not stay locked if nothing comes of it.
    return (await limited(clock, HANDSHAKE_MS, signal, carrier)) !== TIME_UP;
  };

  do {
    call.forget();
    terminal.setModes(deaf);
    if (initChat.length + answerChat.length > 0) {
      // An earlier caller is still connected, and would be the one to read the script.
      if (needsCarrier && !entry.noHangUp && terminal.carrier()) await hangUp(line, signal);
      terminal.flush('both');
    }
    if (initChat.length > 0) await chat(line, entry, call, { code: 'ic', steps: initChat }, signal);
  } while ((answerChat.length > 0 || lock) && !(await isAnswered()));

  if (answerChat.length > 0) {
    if (needsCarrier && (await limited(clock, chatMs(entry), signal, carrier)) === TIME_UP) {
      throw new Error('the call was answered, but no carrier came: add nc if the cable has none');
    }
    await skipRestOf(answerChat);
  } else if (needsCarrier && terminal.carrier() === false) {
    line.log('info', `waiting for carrier: add nc to class "${entry.name}" if the cable has none`);
    await awaitCarrier(line, signal);
    await skipRestOf(initChat);
  } else if ((initChat.length > 0 || lock) && !entry.waitForReturn) {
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
  const call = new Call();
  await bringUp(line, entry, signal, { waitsForCarrier, forConsole: true, call });
  if (call.isOn) line.log('info', call.describe('connected'));
  terminal.setModes(dataModes(entry, inherited));
}
