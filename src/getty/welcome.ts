// Puts a line into each phase's modes, and shows all that comes before the prompt.
import type { Entry } from '../config/gettytab/resolve';
import type { Termios } from '../os/termios-flags';
import { bannerBytes, clearBytes, issueBytes, type Venue } from './banner';
import type { Line } from './line';
import { type Phase, phaseModes } from './modes';
import { say, show } from './prompt';

/** Why a banner is shown: the call's first, or after a break, no name, or a name that was refused. */
export type Occasion = 'first' | 'break' | 'again' | 'refused';

// A UART copes with a speed that is off by this much.
const SPEED_TOLERANCE = 0.03;

/** Whether the class has just come into use, so that nothing may have been legible before. */
export function isFreshStart(occasion: Occasion): boolean {
  return occasion === 'first' || occasion === 'break';
}

/** Output that is still queued leaves at the speed and framing that it was written for. */
export async function changeModes(line: Line, modes: Termios, signal: AbortSignal): Promise<void> {
  const { cflag, ospeed } = line.terminal.modes();
  if (cflag !== modes.cflag || ospeed !== modes.ospeed) await line.terminal.drain(signal);
  line.terminal.setModes(modes);
}

export function enterPhase(
  line: Line,
  entry: Entry,
  phase: Phase,
  signal: AbortSignal,
): Promise<void> {
  return changeModes(line, phaseModes(entry, phase, line.inherited), signal);
}

export function venueOf(line: Line): Venue {
  return { line: line.name, speed: line.terminal.modes().ospeed };
}

function checkSpeed(line: Line, entry: Entry, { speed }: Venue): void {
  const wanted = entry.outputSpeed || entry.speed || speed;
  if (Math.abs(speed - wanted) <= wanted * SPEED_TOLERANCE) return;
  line.log('warning', `the driver does not take ${wanted} baud, and runs at ${speed}`);
}

export async function showBanner(
  line: Line,
  entry: Entry,
  { occasion, terminalType }: { occasion: Occasion; terminalType: string },
  signal: AbortSignal,
): Promise<void> {
  const outputOf = async (command: string): Promise<Buffer> =>
    (await import('./command-output')).commandOutput(line, command, terminalType, signal);
  // The reason for a refusal has to stay on the screen.
  const clears = occasion !== 'refused';
  // Commands run first, while a modem's chatter and early typing are not echoed.
  const clearing = clears && entry.clearByTerminalType && (await outputOf('tput clear 2>&-'));
  const news = entry.bannerCommand && (await outputOf(entry.bannerCommand));

  await enterPhase(line, entry, 'banner', signal);
  const venue = venueOf(line);
  if (isFreshStart(occasion)) checkSpeed(line, entry, venue);
  if (occasion === 'break') await say(line, entry, '\n', signal);
  if (clearing) await show(line, entry, clearing, signal);
  if (clears) await show(line, entry, clearBytes(entry, venue), signal);
  if (isFreshStart(occasion)) await say(line, entry, issueBytes(entry, venue), signal);
  if (news) await say(line, entry, news, signal);
  await show(line, entry, bannerBytes(entry, venue), signal);
}
