// From the banner to a decision: who is there, and what gets the line.
import type { Entry } from '../config/gettytab/resolve';
import { LFLAG, type Termios } from '../os/termios-flags';
import { promptBytes } from './banner';
import type { Classes } from './classes';
import { limited, sleep, TIME_UP } from './clock';
import type { Line } from './line';
import { quietModes } from './modem';
import { dataModes, phaseModes, translatesNewline, withReturnAsNewline } from './modes';
import { readAnswer, say, show } from './prompt';
import { pickClass } from './speed';
import {
  changeModes,
  enterPhase,
  isFreshStart,
  type Occasion,
  showBanner,
  venueOf,
} from './welcome';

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

/** Why a name may not be passed on; empty if it is not worth a word. */
export function objectionTo(name: string | undefined, policy: Policy): string | undefined {
  if (name === undefined) return 'That name is too long.';
  if (!/[a-z\d_\x80-\uffff]/i.test(name) || /[\x00-\x1f\x7f]/.test(name)) return '';
  if (name.startsWith('-')) return 'A name cannot start with "-".';
  return policy.bars?.(name);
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

function modesFor(handoff: Handoff, entry: Entry, { inherited }: Line): Termios {
  return 'console' in handoff ? dataModes(entry, inherited) : phaseModes(entry, 'login', inherited);
}

/** One banner and one prompt. Gives the hand-off, or the occasion for the next banner. */
async function offer(
  line: Line,
  entry: Entry,
  policy: Policy,
  occasion: Occasion,
  signal: AbortSignal,
): Promise<Handoff | Occasion> {
  const { pppProgram } = entry;
  if (pppProgram && entry.pppAlways) {
    line.terminal.setModes(quietModes(line, entry));
    return { to: 'ppp', program: pppProgram };
  }
  await showBanner(line, entry, { occasion, terminalType: policy.terminalType(entry) }, signal);
  const handoff = handoffWithoutName(line, entry, policy);
  if (handoff) {
    await changeModes(line, modesFor(handoff, entry, line), signal);
    return handoff;
  }

  // The modes change before the prompt, or a quick answer would be echoed by the driver as well.
  const write = translatesNewline(line.terminal.modes()) ? say : show;
  await enterPhase(line, entry, 'name', signal);
  const prompt = promptBytes(entry, venueOf(line));
  await write(line, entry, prompt, signal);
  if (isFreshStart(occasion) && entry.promptFlush > 0) {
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
): Promise<Handoff | Occasion> {
  const objection = objectionTo(user, policy);
  if (objection) await say(line, entry, `${objection}\n`, signal);
  if (user === undefined || objection !== undefined) return objection ? 'refused' : 'again';
  const handoff: Handoff = entry.multiplexAttach
    ? { to: 'dial-in', console: entry.multiplexAttach, user }
    : { to: 'login', user, authenticated: false };
  const modes = modesFor(handoff, entry, line);
  const sendsReturn = handoff.to === 'login' && ending === 'return';
  await changeModes(line, sendsReturn ? withReturnAsNewline(modes) : modes, signal);
  return handoff;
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
    const entry = lookUp(name);
    const picked = await pickClass(line, entry, inner);
    // What would be a stale name to a prompt is the first output of a console.
    if (!entry.multiplex) line.terminal.flush('input');
    return picked ?? name;
  };

  let className = await startWith(policy.className, signal);
  const { timeout } = lookUp(className);
  const greeting = await limited(line.clock, timeout * 1000, signal, async (inner) => {
    for (let occasion: Occasion = 'first'; ;) {
      const entry = lookUp(className);
      const outcome = await offer(line, entry, policy, occasion, inner);
      if (typeof outcome === 'object') return { handoff: outcome, entry };
      occasion = outcome;
      if (outcome === 'break') {
        await sleep(line.clock, BREAK_SETTLE_MS, inner);
        line.terminal.flush('output');
        className = await startWith(entry.nextClass || policy.className, inner);
      }
    }
  });
  if (greeting === TIME_UP) throw new TimedOut(`no name was given within ${timeout} s`);
  return greeting;
}
