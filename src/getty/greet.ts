// From the banner to a decision: who is there, and what gets the line.
import type { Entry } from '../config/gettytab/resolve';
import { LFLAG, type Termios } from '../os/termios-flags';
import { bannerBytes, clearBytes, issueBytes, promptBytes, type Venue } from './banner';
import type { Classes } from './classes';
import { limited, sleep, TIME_UP } from './clock';
import type { Line } from './line';
import { quietModes } from './modem';
import { dataModes, type Phase, phaseModes, translatesNewline, withReturnAsNewline } from './modes';
import { readAnswer, say, show } from './prompt';
import { pickClass } from './speed';

export type Handoff =
  | { readonly to: 'login'; readonly user: string; readonly authenticated: boolean }
  | { readonly to: 'login without a name' }
  | { readonly to: 'ppp'; readonly program: string }
  | { readonly to: 'multiplexer'; readonly console: string }
  | { readonly to: 'dial-in'; readonly console: string; readonly user: string };

export interface Greeting {
  readonly handoff: Handoff;
  /** The class in use by then. The line is in the modes that the hand-off needs. */
  readonly entry: Entry;
}

export interface Policy {
  readonly classes: Classes;
  readonly className: string;
  terminalType(entry: Entry): string;
  /** Says why a user may not log in on this line, for one who may not. */
  readonly bars?: (user: string) => string | undefined;
  /** ^C and ^D end getty, as someone who tries it on their own terminal needs. */
  readonly mayQuit?: boolean;
}

/** `to` ran out. */
export class TimedOut extends Error {}
/** Someone asked to leave, on a line where they may. */
export class Quit extends Error {}

// A break at the wrong speed can arrive as several NULs, which must count as one.
const BREAK_SETTLE_MS = 100;
// A UART copes with a speed that is off by this much.
const SPEED_TOLERANCE = 0.03;

/** Why a name may not be passed on; empty if it is not worth a word. */
export function objectionTo(name: string | undefined, policy: Policy): string | undefined {
  if (name === undefined) return 'That name is too long.';
  if (!/[a-z\d_\x80-\uffff]/i.test(name) || /[\x00-\x1f\x7f]/.test(name)) return '';
  if (name.startsWith('-')) return 'A name cannot start with "-".';
  return policy.bars?.(name);
}

/** Output that is still queued leaves at the speed and framing that it was written for. */
async function changeModes(line: Line, modes: Termios, signal: AbortSignal): Promise<void> {
  const { cflag, ospeed } = line.terminal.modes();
  if (cflag !== modes.cflag || ospeed !== modes.ospeed) await line.terminal.drain(signal);
  line.terminal.setModes(modes);
}

function enterPhase(line: Line, entry: Entry, phase: Phase, signal: AbortSignal): Promise<void> {
  return changeModes(line, phaseModes(entry, phase, line.inherited), signal);
}

export function venueOf(line: Line): Venue {
  return { line: line.name, speed: line.terminal.modes().ospeed };
}

async function showBanner(
  line: Line,
  entry: Entry,
  policy: Policy,
  first: boolean,
  signal: AbortSignal,
): Promise<void> {
  const outputOf = async (command: string): Promise<Buffer> => {
    const { commandOutput } = await import('./command-output');
    return commandOutput(line, command, policy.terminalType(entry), signal);
  };
  // Commands run first, while a modem's chatter and early typing are not echoed.
  const clearing = entry.clearByTerminalType ? await outputOf('tput clear 2>&-') : undefined;
  const news = entry.bannerCommand ? await outputOf(entry.bannerCommand) : undefined;

  await enterPhase(line, entry, 'banner', signal);
  const venue = venueOf(line);
  const wanted = entry.outputSpeed || entry.speed || venue.speed;
  if (first && Math.abs(venue.speed - wanted) > wanted * SPEED_TOLERANCE) {
    line.log('warning', `the driver does not take ${wanted} baud, and runs at ${venue.speed}`);
  }
  if (clearing) await show(line, entry, clearing, signal);
  await show(line, entry, clearBytes(entry, venue), signal);
  if (first) await say(line, entry, issueBytes(entry, venue), signal);
  if (news) await say(line, entry, news, signal);
  await show(line, entry, bannerBytes(entry, venue), signal);
}

/** The hand-off of a class that asks for no name. */
function handoffWithoutName(line: Line, entry: Entry, policy: Policy): Handoff | undefined {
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

/** One banner and one prompt. */
async function offer(
  line: Line,
  entry: Entry,
  policy: Policy,
  first: boolean,
  signal: AbortSignal,
): Promise<Handoff | 'break' | 'again'> {
  const { pppProgram } = entry;
  if (pppProgram && entry.pppAlways) {
    line.terminal.setModes(quietModes(line, entry));
    return { to: 'ppp', program: pppProgram };
  }
  await showBanner(line, entry, policy, first, signal);
  const handoff = handoffWithoutName(line, entry, policy);
  if (handoff?.to === 'multiplexer')
    await changeModes(line, dataModes(entry, line.inherited), signal);
  else if (handoff) await enterPhase(line, entry, 'login', signal);
  if (handoff) return handoff;

  // The modes change before the prompt, or a quick answer would be echoed by the driver as well.
  const write = translatesNewline(line.terminal.modes()) ? say : show;
  await enterPhase(line, entry, 'name', signal);
  const prompt = promptBytes(entry, venueOf(line));
  await write(line, entry, prompt, signal);
  if (first && entry.promptFlush > 0) {
    await sleep(line.clock, entry.promptFlush * 1000, signal);
    line.terminal.flush('input');
  }

  const answer = await readAnswer(line, entry, { prompt, watchForPpp: !!pppProgram }, signal);
  switch (answer.ending) {
    case 'ppp':
      return pppProgram ? { to: 'ppp', program: pppProgram } : 'again';
    case 'break':
      return 'break';
    case 'interrupt':
    case 'end of file': {
      if (policy.mayQuit) throw new Quit();
      const cbreak = (line.terminal.modes().lflag & LFLAG.ISIG) !== 0;
      return answer.ending === 'interrupt' && cbreak ? 'break' : 'again';
    }
    case 'return':
    case 'newline':
      return accept(line, entry, policy, answer.text?.trim(), answer.ending, signal);
  }
}

async function accept(
  line: Line,
  entry: Entry,
  policy: Policy,
  user: string | undefined,
  ending: 'return' | 'newline',
  signal: AbortSignal,
): Promise<Handoff | 'again'> {
  const objection = objectionTo(user, policy);
  if (objection) await say(line, entry, `${objection}\n`, signal);
  if (user === undefined || objection !== undefined) return 'again';
  if (entry.multiplexAttach) {
    await changeModes(line, dataModes(entry, line.inherited), signal);
    return { to: 'dial-in', console: entry.multiplexAttach, user };
  }
  const modes = phaseModes(entry, 'login', line.inherited);
  await changeModes(line, ending === 'return' ? withReturnAsNewline(modes) : modes, signal);
  return { to: 'login', user, authenticated: false };
}

/** Rejects with `TimedOut`, `Quit`, `HungUp` or the signal's reason. */
export async function greet(line: Line, policy: Policy, signal: AbortSignal): Promise<Greeting> {
  const { noCarrier } = policy.classes(policy.className);
  // Whether there is a carrier is a fact of the cable, which no change of speed alters.
  const lookUp = (name: string): Entry => {
    const entry = policy.classes(name);
    return entry.noCarrier === noCarrier ? entry : { ...entry, noCarrier };
  };
  const startWith = async (name: string, inner: AbortSignal): Promise<string> => {
    const picked = await pickClass(line, lookUp(name), inner);
    line.terminal.flush('input');
    return picked ?? name;
  };

  let className = await startWith(policy.className, signal);
  const { timeout } = lookUp(className);
  const greeting = await limited(line.clock, timeout * 1000, signal, async (inner) => {
    for (let first = true; ;) {
      const entry = lookUp(className);
      const outcome = await offer(line, entry, policy, first, inner);
      if (typeof outcome === 'object') return { handoff: outcome, entry };
      first = outcome === 'break';
      if (outcome === 'break') {
        await sleep(line.clock, BREAK_SETTLE_MS, inner);
        line.terminal.flush('output');
        className = await startWith(entry.nextClass || policy.className, inner);
        if (!entry.nextClass) await say(line, entry, '\n', inner);
      }
    }
  });
  if (greeting === TIME_UP) throw new TimedOut(`no name was given within ${timeout} s`);
  return greeting;
}
