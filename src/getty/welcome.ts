// Puts a line into each phase's modes, and shows all that comes before the prompt.
import type { Entry } from '../config/gettytab/resolve';
import { isSameSpeed, type Termios } from '../os/termios-flags';
import { clearBytes, type Texts, textsOf } from './banner';
import { DIRECT_DISK, type Disk } from './disk';
import type { GettyLine } from './line';
import { survey } from './machine-facts';
import { type Phase, phaseModes } from './modes';
import { say, show } from './prompt';

/** Why a banner is shown: the call's first, a break, no name, a refused one, or news on the machine. */
export type Occasion = 'first' | 'break' | 'again' | 'refused' | 'outdated';

/** Whether the class has just come into use, so that nothing may have been legible before. */
export function isFreshStart(occasion: Occasion): boolean {
  return occasion === 'first' || occasion === 'break';
}

/** Output that is still queued leaves at the speed and framing that it was written for. */
export async function changeModes(
  line: GettyLine,
  modes: Termios,
  signal: AbortSignal,
): Promise<void> {
  const { cflag, ospeed } = line.terminal.modes();
  if (cflag !== modes.cflag || ospeed !== modes.ospeed) await line.terminal.drain(signal);
  line.terminal.setModes(modes);
}

export function enterPhase(
  line: GettyLine,
  entry: Entry,
  phase: Phase,
  signal: AbortSignal,
): Promise<void> {
  return changeModes(line, phaseModes(entry, phase, line.inherited), signal);
}

/** A class's texts as they read at one moment. */
export interface Page extends Texts {
  readonly sources: ReadonlySet<string>;
  /** As they read now, with the same time of day unless another is given. */
  again(now?: Date): Promise<Page>;
  readsAs(other: Page): boolean;
}

export async function composePage(
  line: GettyLine,
  entry: Entry,
  disk: Disk = DIRECT_DISK,
  now = new Date(),
): Promise<Page> {
  const speed = line.terminal.modes().ospeed;
  const { result, sources } = await survey(disk, now, (machine) =>
    textsOf(entry, { line: line.name, speed, machine }),
  );
  const parts = ['issue', 'banner', 'pause', 'prompt'] as const;
  return {
    sources,
    again: (time = now) => composePage(line, entry, disk, time),
    readsAs: (other) => parts.every((part) => result[part].equals(other[part])),
    // Last: after a spread, V8 gives each object a hidden class of its own, and so each idle line.
    ...result,
  };
}

export function showsIssue(occasion: Occasion): boolean {
  return isFreshStart(occasion) || occasion === 'outdated';
}

function checkSpeed(line: GettyLine, entry: Entry, speed: number): void {
  const wanted = entry.outputSpeed || entry.speed || speed;
  if (isSameSpeed(wanted, speed)) return;
  line.log('warning', `the driver does not take ${wanted} baud, and runs at ${speed}`);
}

export async function showBanner(
  line: GettyLine,
  entry: Entry,
  { occasion, terminalType, disk }: { occasion: Occasion; terminalType: string; disk?: Disk },
  signal: AbortSignal,
): Promise<Page> {
  const outputOf = async (command: string): Promise<Buffer> =>
    (await import('./command-output')).commandOutput(line, command, terminalType, signal);
  // The reason for a refusal has to stay on the screen.
  const clears = occasion !== 'refused';
  // Commands run first, while a modem's chatter and early typing are not echoed.
  const clearing = clears && entry.clearByTerminalType && (await outputOf('tput clear 2>&-'));
  const news = entry.bannerCommand && (await outputOf(entry.bannerCommand));

  await enterPhase(line, entry, 'banner', signal);
  const page = await composePage(line, entry, disk);
  const speed = line.terminal.modes().ospeed;
  if (isFreshStart(occasion)) checkSpeed(line, entry, speed);
  const isAtPrompt =
    occasion === 'break' || (occasion === 'outdated' && !entry.clearScreen?.length);
  if (isAtPrompt) await say(line, entry, '\n', signal);
  if (clearing) await show(line, entry, clearing, signal);
  if (showsIssue(occasion) && entry.clearFirst) await show(line, entry, entry.clearFirst, signal);
  if (clears) await show(line, entry, clearBytes(entry, { speed }), signal);
  if (showsIssue(occasion)) await say(line, entry, page.issue, signal);
  if (news) await say(line, entry, news, signal);
  await show(line, entry, page.banner, signal);
  return page;
}
