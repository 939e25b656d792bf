// The escapes, as one table. Each says the rest of a reply whose `[` has been said.
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import * as line from './line-escapes';
import { askNumber, askText, showKey } from './prompts';
import { workPort } from './port-escape';
import * as seat from './seat-escapes';
import type { ReplyEnd, AttachedClient } from './attached-client';
import { LISTINGS, oneLine, VERSION_TEXT, visibleTo } from './status';

interface Escape {
  /** The first is the one that the help shows. */
  readonly keys: string;
  /** Without one it is for programs, and not in the help. */
  readonly meaning?: string;
  /** It is for the writer only, and this is what others are told. */
  readonly refusal?: string;
  /** It leads away from this console, so `limited` users may not use it. */
  readonly leaves?: boolean;
  run(attached: AttachedClient): ReplyEnd | Promise<ReplyEnd>;
}

const UNKNOWN = "unknown -- use `?'";
const PAST_DENIED = 'denied -- the log holds what you may not see';
// The release of conserver whose protocol this is. Clients choose their features by it.
const PROTOCOL_VERSION = '8002007';
// A console that opens on demand is nearly always up by then, and the client need not worry the user.
const OPENING_PATIENCE_MS = 2000;

function sayLines(attached: AttachedClient, heading: string, lines: readonly string[]): undefined {
  attached.say([`${heading}]`, ...lines, ''].join('\r\n'));
}

async function list(
  attached: AttachedClient,
  format: keyof typeof LISTINGS,
  heading: string,
): Promise<undefined> {
  const { site, attachment, console } = attached;
  const consoles = format === 'who' ? [console] : site.consoles.all;
  const visible = visibleTo({ site, caller: attachment.caller }, consoles);
  sayLines(attached, heading, await LISTINGS[format](visible, attached));
}

async function tellState(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, viewer } = attached;
  if (viewer.isConnected) return UNKNOWN;
  if (attached.state === 'connecting') await within(OPENING_PATIENCE_MS, console.open(), undefined);
  viewer.believesUp = console.line !== undefined;
  return attached.state === 'up' ? 'up' : `\`${console.name}' -- console is ${attached.state}`;
}

function connect(attached: AttachedClient): undefined {
  const { viewer, wire } = attached;
  attached.say('connected]\r\n');
  attached.flush();
  wire.leaveGap();
  viewer.connect();
}

function disconnect(attached: AttachedClient): undefined {
  attached.say('disconnect]\r\n');
  attached.flush();
  attached.wire.close();
}

async function redefine(attached: AttachedClient): Promise<ReplyEnd> {
  attached.say('redef: ');
  const first = await attached.key();
  attached.say(`${showKey(first)} `);
  attached.escape = [first, await attached.key()];
  return `${showKey(attached.escape[1])}  ok`;
}

function mayReadPast({ site, attachment, console }: AttachedClient): boolean {
  return site.access.permits(attachment.caller, console.spec, 'past');
}

async function drawScreen(attached: AttachedClient): Promise<ReplyEnd> {
  if (!mayReadPast(attached)) return `screen ${PAST_DENIED}`;
  const { site, console, viewer } = attached;
  // Output that waits is part of the drawing, so it has to go ahead of it.
  viewer.release();
  viewer.hold();
  const { drawing } = await site.screens.picture(console);
  attached.say('screen]\r\n');
  attached.say(drawing);
  return undefined;
}

async function replay(
  attached: AttachedClient,
  heading: string,
  lines: number,
): Promise<undefined> {
  if (!mayReadPast(attached)) return void attached.say(`${heading} ${PAST_DENIED}]\r\n`);
  attached.say(`${heading}]\r\n`);
  if (lines > 0) attached.say(await attached.site.logs.of(attached.console).replay(lines));
}

async function setLines(attached: AttachedClient, kind: 'replay' | 'playback'): Promise<ReplyEnd> {
  attached.say(`set ${kind} (${attached.lines[kind]}): `);
  const lines = await askNumber(attached);
  if (lines === undefined) return String(attached.lines[kind]);
  attached.lines[kind] = lines;
  return '';
}

async function sendMessage(attached: AttachedClient): Promise<ReplyEnd> {
  attached.say('Enter message: ');
  const text = await askText(attached);
  attached.console.sendMessage(attached.attachment.caller, text);
  return '';
}

async function writeNote(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, attachment } = attached;
  if (console.spec.log?.style !== 'marked') return 'no log file on this console';
  attached.say('Enter note: ');
  const text = await askText(attached);
  const note = `NOTE -- ${who(attachment.caller)}: ${text}`;
  console.stream.record({ type: 'note', kind: 'user', text: note });
  return '';
}

function motd({ console }: AttachedClient): ReplyEnd {
  return `-- MOTD --${console.spec.motd && ` ${oneLine(console.spec.motd)}`}`;
}

/** Our own addition, for a script, which would take another user's words for the console's. */
function withoutMessages({ viewer }: AttachedClient): ReplyEnd {
  viewer.showsMessages = false;
  return 'no messages';
}

function mayKnow({ site, attachment }: AttachedClient, { leaves }: Escape): boolean {
  return !leaves || !site.access.isLimited(attachment.caller);
}

function help(attached: AttachedClient): undefined {
  const { isWriter } = attached.attachment;
  const cells = ESCAPES.filter(
    (escape) => escape.meaning && mayKnow(attached, escape) && (isWriter || !escape.refusal),
  ).map(
    ({ keys, meaning }) =>
      ` ${keys < ' ' ? showKey(keys.charCodeAt(0)) : `${keys[0]} `}  ${meaning}`,
  );
  const half = Math.ceil(cells.length / 2);
  const rows = cells
    .slice(0, half)
    .map((cell, row) => `${cell.padEnd(40)}${cells[half + row] ?? ''}`.trimEnd());
  sayLines(attached, isWriter ? 'help' : 'help spy mode', rows);
}

// prettier-ignore
const ESCAPES: readonly Escape[] = [
  { keys: '.\x03\x04', meaning: 'disconnect', run: disconnect },
  { keys: 'a', meaning: 'take the seat, or queue for it', run: (s) => seat.take(s, false) },
  { keys: 'f', meaning: 'take the seat from its holder', run: (s) => seat.take(s, true) },
  { keys: 's', meaning: 'give up the seat and only watch', run: seat.spy },
  { keys: ';', meaning: 'switch to another console', leaves: true, run: (s) => seat.stepAway(s, 'goto') },
  { keys: 'z\x1a', meaning: 'suspend the client', leaves: true, run: (s) => seat.stepAway(s, 'suspend') },
  { keys: '|', meaning: 'pipe through a local command', leaves: true, refusal: UNKNOWN, run: seat.pipe },
  { keys: 'l', meaning: 'send a break (l0; l? lists them)', refusal: UNKNOWN, run: line.sendBreak },
  { keys: '!', meaning: 'run a task (!? lists, !. stops)', refusal: UNKNOWN, run: line.runTask },
  { keys: '\\', meaning: 'send a byte: three octal digits', refusal: 'attach to send character', run: line.quote },
  { keys: 'o', meaning: 'close and reopen the line', refusal: 'attach to reopen', run: line.reopen },
  { keys: 'd', meaning: 'take the line down', refusal: UNKNOWN, run: line.takeDown },
  { keys: 'c', meaning: 'switch XON/XOFF on or off', refusal: UNKNOWN, run: line.toggleFlow },
  { keys: 't', meaning: 'the port: speed, DTR, RTS, errors', run: workPort },
  { keys: 'L', meaning: 'switch logging off or on', refusal: UNKNOWN, run: line.toggleLogging },
  { keys: 'b', meaning: 'tell everyone on this console', run: sendMessage },
  { keys: 'n', meaning: 'write a note into the log', run: writeNote },
  { keys: 'r', meaning: 'replay the last lines', run: (s) => replay(s, 'replay', s.lines.replay) },
  { keys: 'p', meaning: 'play back more of them', run: (s) => replay(s, 'playback', s.lines.playback) },
  { keys: '\x12', meaning: 'show the last line again', run: (s) => replay(s, '^R', 1) },
  { keys: 'S', meaning: 'draw the screen as it is now', run: drawScreen },
  { keys: 'R', meaning: 'set how many lines r shows', run: (s) => setLines(s, 'replay') },
  { keys: 'P', meaning: 'set how many lines p shows', run: (s) => setLines(s, 'playback') },
  { keys: 'w', meaning: 'who is on this console', run: (s) => list(s, 'who', `who ${s.console.name}`) },
  { keys: 'g', meaning: 'who is on any console', run: (s) => list(s, 'group', `group ctl_${s.port}`) },
  { keys: 'u', meaning: 'states and writers', run: (s) => list(s, 'hosts', 'hosts') },
  { keys: 'x', meaning: 'lines and speeds', run: (s) => list(s, 'examine', 'examine') },
  { keys: 'i', meaning: 'all details, for programs', run: (s) => list(s, 'info', 'info') },
  { keys: 'm', meaning: 'message of the day', run: motd },
  { keys: 'v', meaning: "the server's version", run: () => VERSION_TEXT },
  { keys: 'e', meaning: 'change the two escape keys', run: redefine },
  { keys: '?h', meaning: 'this help', run: help },
  { keys: ' \r\n', run: () => 'ignored' },
  { keys: '=', run: tellState },
  { keys: '\xd1', run: withoutMessages },
  { keys: '\xd2', run: () => 'messages' },
  { keys: '\xd6', run: () => PROTOCOL_VERSION },
];

function dispatch(attached: AttachedClient, key: string): ReplyEnd | Promise<ReplyEnd> {
  if (key === ';' && !attached.viewer.isConnected) return connect(attached);
  const escape = ESCAPES.find(({ keys }) => keys.includes(key));
  if (!escape || !mayKnow(attached, escape)) return UNKNOWN;
  if (escape.refusal && !attached.attachment.isWriter) return escape.refusal;
  return escape.run(attached);
}

export async function runEscape(attached: AttachedClient, key: number): Promise<void> {
  const ending = await dispatch(attached, String.fromCharCode(key));
  if (ending !== undefined) attached.say(`${ending}]\r\n`);
}
