// The line as the console server's hand-offs get it: `mx` for its bytes, `ma` to talk to the caller.
import { closeSync } from 'node:fs';
import type { Entry } from '../config/gettytab/resolve';
import { duplicate } from '../os/exec';
import { EDGE, HUNG_UP, READABLE, unwatch, watch } from '../os/poller';
import { limited, TIME_UP } from './clock';
import type { Device } from './device';
import type { GettyLine } from './line';
import { objectionTo, type GreetingPolicy, TimedOut } from './policy';
import { readAnswer, say } from './prompt';
import { HungUp } from './terminal';
import { composePage } from './welcome';

// A caller who has walked away must not keep the telephone line.
const ANSWER_MS = 120_000;

export interface Dialogue {
  say(text: string): Promise<void>;
  /** The first call gives the name that was typed at the ordinary prompt. */
  askName(): Promise<string>;
  askPassword(prompt: string): Promise<string>;
  ask(prompt: string): Promise<string>;
  /** The last answer ended with CR, so an LF that comes next is the rest of that key. */
  endedWithReturn(): boolean;
}

/** Runs `work` with a signal that also aborts on a hang-up, whether or not anyone is reading. */
export async function whileConnected<T>(
  { fd }: Device,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const connected = new AbortController();
  const follow = (): void => connected.abort(signal.reason);
  // A descriptor has one watch only, and the kernel announces a hang-up to readers alone.
  const spare = duplicate(fd);
  try {
    signal.addEventListener('abort', follow, { once: true });
    watch(spare, READABLE | EDGE, (events) => {
      if (events & HUNG_UP) connected.abort(new HungUp());
    });
    return await work(connected.signal);
  } catch (error) {
    throw connected.signal.aborted ? connected.signal.reason : error;
  } finally {
    signal.removeEventListener('abort', follow);
    unwatch(spare);
    closeSync(spare);
  }
}

export function dialogue(
  line: GettyLine,
  entry: Entry,
  policy: GreetingPolicy,
  firstName: string,
  signal: AbortSignal,
): Dialogue {
  let afterReturn = true;
  const patiently = async <T>(work: (inner: AbortSignal) => Promise<T>): Promise<T> => {
    const result = await limited(line.clock, ANSWER_MS, signal, work);
    if (result === TIME_UP) throw new TimedOut(`no answer came within ${ANSWER_MS / 1000} s`);
    return result;
  };
  /** Asks until a line is entered that is neither too long nor objected to. */
  const ask = (prompt: Buffer, kind: 'name' | 'password' | 'choice'): Promise<string> =>
    patiently(async (inner) => {
      const secret = kind === 'password';
      for (;;) {
        await say(line, entry, prompt, inner);
        const answer = await readAnswer(line, entry, { prompt, secret, afterReturn }, inner);
        afterReturn = answer.ending === 'return';
        if (answer.ending === 'break') await say(line, entry, '\n', inner);
        if (answer.ending !== 'return' && answer.ending !== 'newline') continue;
        const text = secret ? answer.text : answer.text?.trim();
        const objection = kind === 'name' ? objectionTo(text, policy) : undefined;
        if (objection) await say(line, entry, `${objection}\n`, inner);
        else if (text !== undefined && objection === undefined) return text;
      }
    });

  const typed = [firstName];
  return {
    say: (text) => patiently((inner) => say(line, entry, text, inner)),
    askName: async () =>
      typed.pop() ?? ask((await composePage(line, entry, policy.disk)).prompt, 'name'),
    askPassword: (prompt) => ask(Buffer.from(prompt), 'password'),
    ask: (prompt) => ask(Buffer.from(prompt), 'choice'),
    endedWithReturn: () => afterReturn,
  };
}
