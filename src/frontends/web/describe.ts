// What a visitor may see of the consoles, in the API's words.
import { printable } from '../../config/text';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { isHeld, portStatus } from '../../mux/port-controls';
import { recentAlerts } from '../../records/alerts/fired';
import { mayRead } from '../history-access';
import { mapInSlices } from '../../os/slices';
import type { Site } from '../site';
import type { Right } from '../../access/caller';
import { HttpError } from './exchange';
import { lastLineOf, LONGEST_LINE } from './last-lines';
import type { AlertInfo, ConsoleDetail, ConsoleSummary, ViewerInfo } from './messages';
import type { Visitor } from './sessions';

const MOST_ALERTS = 5;

export interface UsableConsole {
  readonly console: Console;
  readonly right: Right;
}

function rightTo(site: Site, { caller, keptTo }: Visitor, console: Console): Right | undefined {
  const keptAway = keptTo !== undefined && keptTo !== console.name && site.access.isLimited(caller);
  return keptAway ? undefined : site.access.rightOf(caller, console.spec);
}

export function reachable(site: Site, visitor: Visitor): UsableConsole[] {
  return site.consoles.all.flatMap((console) => {
    const right = rightTo(site, visitor, console);
    return right ? { console, right } : [];
  });
}

/** A console that the visitor may not see looks the same as one that does not exist. */
export function reach(site: Site, visitor: Visitor, name: string): UsableConsole {
  const console = site.consoles.find(name);
  const right = console && rightTo(site, visitor, console);
  if (right) return { console, right };
  if (console && site.access.permits(visitor.caller, console.spec, 'watch'))
    site.access.refuse(visitor.caller, { why: `a "limited" user has opened ${visitor.keptTo}` });
  throw new HttpError(
    404,
    visitor.keptTo !== undefined && site.access.isLimited(visitor.caller)
      ? `this sign-in is limited to ${visitor.keptTo}: sign out to open another console`
      : `there is no console "${printable(name)}" that ${visitor.caller.user} may use`,
  );
}

/** As `reach`, for more than a look at its state. */
export function enter(site: Site, visitor: Visitor, name: string): UsableConsole {
  const found = reach(site, visitor, name);
  const { spec } = found.console;
  if (!site.access.permits(visitor.caller, spec, 'watch'))
    throw new HttpError(403, printable(spec.motd) || `${spec.name} takes no logins`);
  if (site.access.isLimited(visitor.caller)) visitor.keptTo = spec.name;
  return found;
}

/** As `enter`, for any replay, log or search. */
export function enterPast(site: Site, visitor: Visitor, name: string): UsableConsole {
  const found = enter(site, visitor, name);
  const { caller } = visitor;
  if (site.access.permits(caller, found.console.spec, 'past')) return found;
  const problem = `this log also holds typed input or another console, which ${caller.user} may not see`;
  throw new HttpError(403, problem);
}

/** A store holds one console's output alone; without one, the past comes from its log. */
export function enterHistory(site: Site, visitor: Visitor, name: string): UsableConsole {
  return (site.history.isStored ? enter : enterPast)(site, visitor, name);
}

function describeViewer({ caller: { user, host }, isWriter, isQueued }: Attachment): ViewerInfo {
  return { user, host, role: isWriter ? 'typing' : isQueued ? 'waiting' : 'watching' };
}

function lastActivityOf({ stream, stats }: Console): number {
  return Math.max(stream.lastOutputAt, stats.lastInputAt);
}

function alertsOf({ history }: Site, console: Console, showsLines: () => boolean): AlertInfo[] {
  const earlier = history
    .earlierAlerts(console)
    .map((one) => ({ ...one, line: '', active: false }));
  return [...recentAlerts(console), ...earlier.reverse()]
    .filter(({ active }, at) => active || at < MOST_ALERTS)
    .map(({ text, line, time, active }) => ({
      text,
      line: line && showsLines() ? line.slice(0, LONGEST_LINE) : '',
      time: new Date(time).toISOString(),
      active,
    }));
}

export function summarise(
  site: Site,
  { caller }: Visitor,
  { console, right }: UsableConsole,
): ConsoleSummary {
  const { spec, downReason } = console;
  const active = lastActivityOf(console) || (site.history.lastLine(console)?.time ?? 0);
  const mayReadPast = (): boolean => mayRead(site, caller, console);
  return {
    name: spec.name,
    aliases: spec.aliases,
    type: spec.line.kind,
    state: console.status,
    reason: downReason === undefined ? null : printable(downReason),
    idle: console.isIdle,
    held: isHeld(console),
    right,
    viewers: console.attachments.map(describeViewer),
    lastActivity: active > 0 ? new Date(active).toISOString() : null,
    lastLine: spec.login ? lastLineOf(site, console, mayReadPast) : '',
    alerts: alertsOf(site, console, mayReadPast),
  };
}

/** The summaries as a JSON array, made in slices. */
export async function listAsJson(
  site: Site,
  visitor: Visitor,
  found: readonly UsableConsole[],
): Promise<string> {
  const rows = await mapInSlices(found, (one) => JSON.stringify(summarise(site, visitor, one)));
  return `[${rows.join(',')}]`;
}

export function detail(site: Site, visitor: Visitor, found: UsableConsole): ConsoleDetail {
  const { spec } = found.console;
  // A break sequence may spell out a password, and only writers can use either list.
  const [breaks, tasks] = found.right === 'write' ? [spec.breaks, spec.tasks] : [[], []];
  return {
    ...summarise(site, visitor, found),
    motd: printable(spec.motd),
    writers: spec.writers,
    log: spec.log !== undefined && site.access.mayReadPast(visitor.caller, spec),
    port: portStatus(found.console) ?? null,
    breaks: [...breaks].map(([slot, { text, confirm }]) => ({
      slot,
      sequence: printable(text),
      confirm,
      default: slot === spec.defaultBreak,
    })),
    tasks: [...tasks].map(([id, { description, confirm }]) => ({
      id,
      description: printable(description),
      confirm,
    })),
  };
}
