// From the banner to a decision: who is there, and what gets the line.
import type { Entry } from '../config/gettytab/resolve';
import { LFLAG, STANDARD_SPEEDS, type Termios } from '../os/termios-flags';
import { Call } from './call';
import { CUT_SHORT, limited, sleep, TIME_UP, unless } from './clock';
import { adaptedModes, type Habits } from './habits';
import type { GettyLine } from './line';
import { hearCaller, readReply } from './modem-replies';
import { dataModes, phaseModes, quietModes, translatesNewline } from './modes';
import { type Handoff, objectionTo, type GreetingPolicy, Quit, TimedOut } from './policy';
import { readAnswer, say, show } from './prompt';
import { askSize, awaitSize } from './size';
import { pickClass } from './speed';
import { readByte } from './terminal';
import {
  changeModes,
  enterPhase,
  isFreshStart,
  type Occasion,
  type Page,
  showBanner,
  showsIssue,
} from './welcome';

export interface Greeting {
  readonly handoff: Handoff;
  /** The class in use by then. The line is in the modes that the hand-off needs. */
  readonly entry: Entry;
}

/** One banner and one prompt. */
interface Round {
  readonly line: GettyLine;
  readonly entry: Entry;
  readonly policy: GreetingPolicy;
  readonly occasion: Occasion;
  readonly page: Page;
  /** The page whose issue is on the screen, which may be that of an earlier round. */
  readonly onScreen: Page;
}

// A break at the wrong speed can arrive as several NULs, which must count as one.
const BREAK_SETTLE_MS = 100;
// Watching waits this long after the prompt, so that it never stands in the prompt's way.
const WATCH_DELAY_MS = 50;
const ESC = 0x1b;

/** The hand-off of a class that asks for no name. */
function handoffWithoutName({ line, entry, policy }: Round): Handoff | undefined {
  if (entry.multiplex) return { to: 'multiplexer', console: entry.multiplex };
  if (entry.multiplexAttach) return undefined;
  if (entry.autoLogin) {
    const objection = objectionTo(entry.autoLogin, policy);
    if (objection === undefined) return { to: 'login', user: entry.autoLogin, authenticated: true };
    line.log('error', `al=${entry.autoLogin} is ignored. ${objection || 'That is no name.'}`);
    return undefined;
  }
  // Where some names are barred, getty has to see the name.
  return entry.noName && !policy.bars ? { to: 'login without a name' } : undefined;
}

function modesFor(handoff: Handoff, { entry, line: { inherited } }: Round): Termios {
  return 'console' in handoff ? dataModes(entry, inherited) : phaseModes(entry, 'login', inherited);
}

/** Runs `wait` with a signal that aborts when the screen needs drawing again. */
async function watching<T>(
  { line, policy, onScreen }: Round,
  wait: (outdated: AbortSignal) => Promise<T>,
): Promise<T> {
  const outdated = new AbortController();
  let stop: (() => void) | undefined;
  const watch = async (): Promise<void> => {
    const { whenOutdated } = await import('./redraw');
    stop &&= whenOutdated(onScreen, line.clock, () => outdated.abort());
  };
  // Without the watch, the banner merely stays as it is.
  if (policy.redraws) stop = line.clock.after(WATCH_DELAY_MS, () => void watch().catch(() => {}));
  try {
    return await wait(outdated.signal);
  } finally {
    stop?.();
    stop = undefined;
  }
}

/** `lp`. False if the banner became outdated before a key came. */
async function awaitKey(round: Round, signal: AbortSignal): Promise<boolean> {
  const { line, entry } = round;
  await enterPhase(line, entry, 'name', signal);
  await say(line, entry, round.page.pause, signal);
  const read = (inner: AbortSignal) => readByte(line.terminal, inner);
  const key = await watching(round, (outdated) => unless(outdated, signal, read));
  if (key === ESC) await readReply(line, new Call(), signal);
  if (key !== CUT_SHORT) line.terminal.flush('input');
  return key !== CUT_SHORT;
}

async function askName(
  round: Round,
  write: typeof show,
  signal: AbortSignal,
): Promise<Handoff | Occasion> {
  const { line, entry, policy, occasion } = round;
  const { pppProgram } = entry;
  const { prompt } = round.page;
  const warnings = (await policy.warnings?.(entry)) ?? '';
  // The modes change before the prompt, or a quick answer would be echoed by the driver as well.
  await enterPhase(line, entry, 'name', signal);
  await say(line, entry, warnings, signal);
  const flushes = isFreshStart(occasion) && entry.promptFlush > 0;
  const ask = async () => (entry.askSize ? askSize(line, entry, signal) : undefined);
  let onSequence = flushes ? undefined : await ask();
  await write(line, entry, prompt, signal);
  if (flushes) {
    await sleep(line.clock, entry.promptFlush * 1000, signal);
    line.terminal.flush('input');
    // Only now, or the flush might cut the reply in two and leave its end for the name.
    onSequence = await ask();
  }

  const answer = await watching(round, (outdated) =>
    readAnswer(line, entry, { prompt, watchForPpp: !!pppProgram, onSequence, outdated }, signal),
  );
  switch (answer.ending) {
    case 'ppp':
      return pppProgram ? { to: 'ppp', program: pppProgram } : 'again';
    case 'break':
    case 'outdated':
      return answer.ending;
    case 'interrupt':
    case 'end of file': {
      if (policy.mayQuit || (entry.endOfFileQuits && answer.ending === 'end of file'))
        throw new Quit();
      const cbreak = (line.terminal.modes().lflag & LFLAG.ISIG) !== 0;
      return answer.ending === 'interrupt' && cbreak ? 'break' : 'again';
    }
    case 'return':
    case 'newline':
      return accept(round, answer.text?.trim(), answer.habits, signal);
  }
}

async function accept(
  round: Round,
  typed: string | undefined,
  habits: Habits,
  signal: AbortSignal,
): Promise<Handoff | Occasion> {
  const { line, entry } = round;
  const user = habits.capitalsOnly ? typed?.toLowerCase() : typed;
  const objection = objectionTo(user, round.policy);
  if (objection) await say(line, entry, `${objection}\n`, signal);
  if (user === undefined || objection !== undefined) return objection ? 'refused' : 'again';
  const handoff: Handoff = entry.multiplexAttach
    ? { to: 'dial-in', console: entry.multiplexAttach, user }
    : { to: 'login', user, authenticated: false };
  const modes = modesFor(handoff, round);
  await changeModes(
    line,
    handoff.to === 'login' ? adaptedModes(modes, entry, habits) : modes,
    signal,
  );
  return handoff;
}

/** All that follows a banner. Gives the hand-off, or the occasion for the next banner. */
async function offer(round: Round, signal: AbortSignal): Promise<Handoff | Occasion> {
  const { line, entry, page } = round;
  const write = translatesNewline(line.terminal.modes()) ? say : show;
  const handoff = handoffWithoutName(round);
  if (handoff?.to !== 'multiplexer' && entry.pause && !(await awaitKey(round, signal)))
    return 'outdated';
  if (!handoff) return askName(round, write, signal);
  if (handoff.to !== 'multiplexer') {
    await write(line, entry, page.notice, signal);
    if (entry.askSize) await enterPhase(line, entry, 'name', signal);
    if (entry.askSize) await awaitSize(line, entry, signal);
  }
  await changeModes(line, modesFor(handoff, round), signal);
  return handoff;
}

/** Rejects with `TimedOut`, `Quit`, `HungUp` or the signal's reason. */
export async function greet(
  line: GettyLine,
  policy: GreetingPolicy,
  signal: AbortSignal,
): Promise<Greeting> {
  const { noCarrier } = policy.classes(policy.className);
  let heardSpeed: number | undefined;
  const lookUp = (name: string): Entry => {
    const own = policy.classes(name);
    const entry = heardSpeed ? { ...own, speed: heardSpeed, inputSpeed: 0, outputSpeed: 0 } : own;
    // Whether there is a carrier is a fact of the cable, which no change of speed alters.
    return entry.noCarrier === noCarrier ? entry : { ...entry, noCarrier };
  };
  const startWith = async (name: string, inner: AbortSignal): Promise<string> => {
    const entry = lookUp(name);
    const picked = await pickClass(line, entry, inner);
    // What would be a stale name to a prompt is the first output of a console, or a modem's report.
    const isAwaited = entry.extractSpeed || (entry.waitForReturn && !!entry.initChat?.length);
    if (!entry.multiplex && !isAwaited) line.terminal.flush('input');
    return picked ?? name;
  };

  let className = await startWith(policy.className, signal);
  const { timeout } = lookUp(className);
  const greeting = await limited(
    line.clock,
    timeout * 1000,
    signal,
    async (inner): Promise<Greeting> => {
      const speed = await hearCaller(line, lookUp(className), policy.call ?? new Call(), inner);
      heardSpeed = STANDARD_SPEEDS.find((standard) => standard === speed);
      let onScreen: Page | undefined;
      for (let occasion: Occasion = 'first'; ;) {
        await policy.refreshClasses?.();
        const entry = lookUp(className);
        if (entry.pppProgram && entry.pppAlways) {
          line.terminal.setModes(quietModes(entry, line.inherited));
          return { handoff: { to: 'ppp', program: entry.pppProgram }, entry };
        }
        const terminalType = policy.terminalType(entry);
        const page = await showBanner(
          line,
          entry,
          { occasion, terminalType, disk: policy.disk },
          inner,
        );
        if (!onScreen || showsIssue(occasion)) onScreen = page;
        const outcome = await offer({ line, entry, policy, occasion, page, onScreen }, inner);
        if (typeof outcome === 'object') return { handoff: outcome, entry };
        occasion = outcome;
        if (outcome === 'break') {
          await sleep(line.clock, BREAK_SETTLE_MS, inner);
          line.terminal.flush('both');
          heardSpeed = undefined;
          className = await startWith(entry.nextClass || policy.className, inner);
        }
      }
    },
  );
  if (greeting === TIME_UP) throw new TimedOut(`no name was given within ${timeout} s`);
  return greeting;
}
