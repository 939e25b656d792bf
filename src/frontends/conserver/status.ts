// The status listings, in conserver's columns and order, which scripts depend on.
import { hostname } from 'node:os';
import type { ConsoleSpec, SerialSettings } from '../../config/console';
import { printable } from '../../config/text';
import { VERSION } from '../../config/version';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { isHeld } from '../../mux/port-controls';
import { mapInSlices } from '../../os/slices';
import { ctime } from '../../os/time-stamps';
import { who } from '../../access/caller';
import type { Site } from '../site';
import type { LoggedInClient } from './client';

export const VERSION_TEXT = `version \`gettyplex ${VERSION}'`;

interface ListingContext {
  readonly site: Pick<Site, 'logs'>;
  readonly port: number;
  /** Marked with a star. */
  readonly attachment?: Attachment;
}

export type ListingFormat = (
  consoles: readonly Console[],
  context: ListingContext,
) => Promise<string[]>;

/** Anyone who has logged in sees every console, as with conserver, except by dial-in or a token. */
export function visibleTo(
  { site, caller }: Pick<LoggedInClient, 'site' | 'caller'>,
  consoles: readonly Console[],
): readonly Console[] {
  const seesAll = !caller.confined && !caller.narrowing;
  return consoles.filter(({ spec }) => seesAll || site.access.rightOf(caller, spec));
}

const column = (text: string, width: number): string => text.slice(0, width).padEnd(width);
const idleSeconds = ({ lastTypedAt }: Attachment): number =>
  Math.max(0, Math.floor((Date.now() - lastTypedAt) / 1000));

export function formatIdle(seconds: number): string {
  const [minutes, hours, days] = [
    Math.floor(seconds / 60) % 60,
    Math.floor(seconds / 3600),
    Math.floor(seconds / 86400),
  ];
  if (days === 0) return `${hours}:${String(minutes).padStart(2, '0')}`;
  return days === 1 ? '1 day' : `${days}${days < 10 ? ' ' : ''}days`;
}

function userLine(attachment: Attachment, context: ListingContext, last: string): string {
  const mode = attachment.suspended ? 'stopped' : attachment.isWriter ? 'attach' : 'spy';
  const mark = attachment === context.attachment ? '*' : ' ';
  const idle = formatIdle(idleSeconds(attachment)).padStart(6);
  return ` ${column(who(attachment.caller), 32)} ${mark} ${column(mode, 7)} ${idle} ${last}`;
}

const heldNote = (console: Console): string => (isHeld(console) ? ' (held by flow control)' : '');

function hostLine(console: Console, context: ListingContext): string {
  const [writer] = console.seat.writers;
  const user = writer ? who(writer.caller) : console.attachments.length > 0 ? '<spies>' : '<none>';
  const mark = console === context.attachment?.console ? '*' : ' ';
  return ` ${column(console.name, 24)} ${mark} ${column(console.status, 4)} ${user.slice(0, 40)}${heldNote(console)}`;
}

interface LineFacts {
  /** `examine`: where it leads, and its speed with a parity letter or a space. */
  readonly target: string;
  readonly speed: string;
  /** `info`: its sign and details. */
  readonly sign: string;
  readonly details: readonly (string | number)[];
}

function describeLine({ spec, line: open }: Console): LineFacts {
  const { line } = spec;
  const { fd = -1, pid = 0, path = '(inactive)' } = open?.details ?? {};
  switch (line.kind) {
    case 'device': {
      const { baud, parity } = open?.port?.settings() ?? line.serial;
      const speed = `${baud}${parity[0]}`;
      const target = `${line.path}@${spec.master ?? hostname()}`;
      // A port that keeps its own speed has none to show while it is closed.
      return { target, speed: baud ? speed : 'Local ', sign: '/', details: [line.path, speed, fd] };
    }
    case 'exec': {
      const details = [line.command.text || '/bin/sh', pid, path, fd];
      return { target: path, speed: 'Local ', sign: '|', details };
    }
    case 'host': {
      const details = [line.host, line.port, line.protocol, fd];
      return { target: `${line.host}/${line.port}`, speed: 'Netwk ', sign: '!', details };
    }
    case 'uds':
      return { target: line.path, speed: 'UDS ', sign: '%', details: [line.path, fd] };
    case 'ipmi':
      return { target: line.host, speed: 'IPMI ', sign: '@', details: [line.host, fd] };
    case 'getty':
      return { target: path, speed: 'Getty ', sign: '+', details: [path, fd] };
    case 'room':
      return { target: 'ROOM', speed: 'Room ', sign: '#', details: [] };
    case 'noop':
      return { target: 'NOOP', speed: 'NOOP ', sign: '#', details: [] };
  }
}

function examineLine(console: Console): string {
  const { target, speed } = describeLine(console);
  return ` ${column(console.name, 24)} on ${column(target, 32)} at ${speed.padStart(8)}${heldNote(console)}`;
}

function optionsOf(spec: ConsoleSpec): string[] {
  const { line } = spec;
  const modes: Partial<SerialSettings> =
    line.kind === 'device' ? line.serial : line.kind === 'exec' ? line.flow : {};
  const options = {
    hupcl: modes.hupcl,
    cstopb: modes.stopBits === 2,
    crtscts: modes.crtscts,
    ixon: modes.ixon,
    ixany: modes.ixany,
    ixoff: modes.ixoff,
    ondemand: spec.onDemand,
    reinitoncc: spec.reinitOnConnect,
    striphigh: spec.stripHigh,
    autoreinit: spec.autoReinit,
    unloved: spec.unloved,
    login: spec.login,
  };
  return Object.entries(options).flatMap(([name, on]) => (on ? [name] : []));
}

function usersOf({ seat, attachments }: Console): string[] {
  const entry = (one: Attachment): string => `${who(one.caller)}@${idleSeconds(one)}`;
  const watchers = attachments.filter(({ isWriter }) => !isWriter).reverse();
  return [
    ...seat.writers.map((one) => `w@${entry(one)}`),
    ...watchers.map(
      (one) => `${one.suspended ? 's' : 'r'}@${entry(one)}@r${one.isQueued ? 'w' : 'o'}`,
    ),
  ];
}

function infoLine(console: Console, { port, site }: ListingContext): string {
  const { spec, stream } = console;
  const { marks } = spec;
  const { sign, details } = describeLine(console);
  const flag = (on: boolean, word: string): string => (on ? word : `no${word}`);
  const fields = [
    [spec.name],
    [hostname(), process.pid, port],
    [sign],
    details,
    usersOf(console),
    [console.status],
    ['rw'],
    [
      spec.log?.path ?? '',
      flag(stream.isRecording, 'log'),
      flag(marks.activity, 'act'),
      flag(marks.breaks, 'brk'),
      flag(marks.tasks, 'task'),
      marks.everySeconds || -marks.everyLines,
      site.logs.of(console).file?.fd ?? -1,
    ],
    [parseInt(spec.defaultBreak, 36)],
    [flag(console.supervisor.isRetrying, 'autoup')],
    spec.aliases.toReversed(),
    [...optionsOf(spec), ...(isHeld(console) ? ['held'] : [])],
    [spec.initCommand?.text ?? ''],
    [spec.idle.seconds],
    [spec.idle.send.text],
  ];
  return fields.map((field) => field.join(',')).join(':');
}

/** A value in a file may span lines; in a reply it must not. */
export const oneLine = (text: string): string => printable(text.replace(/\r?\n/g, ' '));

const byConsole =
  (format: (console: Console, context: ListingContext) => string): ListingFormat =>
  (consoles, context) =>
    mapInSlices(consoles.toReversed(), (console) => oneLine(format(console, context)));

const byUser =
  (last: (attachment: Attachment) => string): ListingFormat =>
  (consoles, context) =>
    mapInSlices(
      consoles
        .flatMap(({ attachments }) => attachments)
        .sort((a, b) => a.attachedAt - b.attachedAt)
        .reverse(),
      (attachment) => oneLine(userLine(attachment, context, last(attachment))),
    );

export const LISTINGS = {
  hosts: byConsole(hostLine),
  examine: byConsole(examineLine),
  info: byConsole(infoLine),
  group: byUser(({ console }) => console.name),
  who: byUser(({ attachedAt }) => ctime(new Date(attachedAt))),
};
