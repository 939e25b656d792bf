// The escapes, as one table. Each says the rest of a reply whose `[` has been said.
import { who } from '../../access/caller';
import { within } from '../../os/pacing';
import * as line from './line-escapes';
import { askNumber, askText, showKey } from './prompts';
import { workPort } from './port-escape';
import * as seat from './seat-escapes';
import type { Ending, Session } from './session';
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
  run(session: Session): Ending | Promise<Ending>;
}

const UNKNOWN = "unknown -- use `?'";
const PAST_DENIED = 'denied -- the log holds what you may not see';
// The release of conserver whose protocol this is. Clients choose their features by it.
const PROTOCOL_VERSION = '8002007';
// A console that opens on demand is nearly always up by then, and the client need not worry the user.
const OPENING_PATIENCE_MS = 2000;

function sayLines(session: Session, heading: string, lines: readonly string[]): undefined {
  session.say([`${heading}]`, ...lines, ''].join('\r\n'));
}

async function list(
  session: Session,
  format: keyof typeof LISTINGS,
  heading: string,
): Promise<undefined> {
  const { site, attachment, console } = session;
  const consoles = format === 'who' ? [console] : site.consoles.all;
  const visible = visibleTo({ site, caller: attachment.caller }, consoles);
  sayLines(session, heading, await LISTINGS[format](visible, session));
}

async function tellState(session: Session): Promise<Ending> {
  const { console, screen } = session;
  if (screen.isConnected) return UNKNOWN;
  if (session.state === 'connecting') await within(OPENING_PATIENCE_MS, console.open(), undefined);
  screen.believesUp = console.line !== undefined;
  return session.state === 'up' ? 'up' : `\`${console.name}' -- console is ${session.state}`;
}

function connect(session: Session): undefined {
  const { screen, peer } = session;
  session.say('connected]\r\n');
  session.flush();
  peer.leaveGap();
  screen.connect();
}

function disconnect(session: Session): undefined {
  session.say('disconnect]\r\n');
  session.flush();
  session.peer.close();
}

async function redefine(session: Session): Promise<Ending> {
  session.say('redef: ');
  const first = await session.key();
  session.say(`${showKey(first)} `);
  session.escape = [first, await session.key()];
  return `${showKey(session.escape[1])}  ok`;
}

function mayReadPast({ site, attachment, console }: Session): boolean {
  return site.access.permits(attachment.caller, console.spec, 'past');
}

async function drawScreen(session: Session): Promise<Ending> {
  if (!mayReadPast(session)) return `screen ${PAST_DENIED}`;
  const { site, console, screen } = session;
  // Output that waits is part of the drawing, so it has to go ahead of it.
  screen.release();
  screen.hold();
  const { drawing } = await site.screens.picture(console);
  session.say('screen]\r\n');
  session.say(drawing);
  return undefined;
}

async function replay(session: Session, heading: string, lines: number): Promise<undefined> {
  if (!mayReadPast(session)) return void session.say(`${heading} ${PAST_DENIED}]\r\n`);
  session.say(`${heading}]\r\n`);
  if (lines > 0) session.say(await session.site.logs.of(session.console).replay(lines));
}

async function setLines(session: Session, kind: 'replay' | 'playback'): Promise<Ending> {
  session.say(`set ${kind} (${session.lines[kind]}): `);
  const lines = await askNumber(session);
  if (lines === undefined) return String(session.lines[kind]);
  session.lines[kind] = lines;
  return '';
}

async function sendMessage(session: Session): Promise<Ending> {
  session.say('Enter message: ');
  const text = await askText(session);
  session.console.sendMessage(session.attachment.caller, text);
  return '';
}

async function writeNote(session: Session): Promise<Ending> {
  const { console, attachment } = session;
  if (console.spec.log?.style !== 'marked') return 'no log file on this console';
  session.say('Enter note: ');
  const text = await askText(session);
  const note = `NOTE -- ${who(attachment.caller)}: ${text}`;
  console.stream.record({ type: 'note', kind: 'user', text: note });
  return '';
}

function motd({ console }: Session): Ending {
  return `-- MOTD --${console.spec.motd && ` ${oneLine(console.spec.motd)}`}`;
}

/** Our own addition, for a script, which would take another user's words for the console's. */
function withoutMessages({ screen }: Session): Ending {
  screen.showsMessages = false;
  return 'no messages';
}

function mayKnow({ site, attachment }: Session, { leaves }: Escape): boolean {
  return !leaves || !site.access.isLimited(attachment.caller);
}

function help(session: Session): undefined {
  const { isWriter } = session.attachment;
  const cells = ESCAPES.filter(
    (escape) => escape.meaning && mayKnow(session, escape) && (isWriter || !escape.refusal),
  ).map(
    ({ keys, meaning }) =>
      ` ${keys < ' ' ? showKey(keys.charCodeAt(0)) : `${keys[0]} `}  ${meaning}`,
  );
  const half = Math.ceil(cells.length / 2);
  const rows = cells
    .slice(0, half)
    .map((cell, row) => `${cell.padEnd(40)}${cells[half + row] ?? ''}`.trimEnd());
  sayLines(session, isWriter ? 'help' : 'help spy mode', rows);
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

function dispatch(session: Session, key: string): Ending | Promise<Ending> {
  if (key === ';' && !session.screen.isConnected) return connect(session);
  const escape = ESCAPES.find(({ keys }) => keys.includes(key));
  if (!escape || !mayKnow(session, escape)) return UNKNOWN;
  if (escape.refusal && !session.attachment.isWriter) return escape.refusal;
  return escape.run(session);
}

export async function runEscape(session: Session, key: number): Promise<void> {
  const ending = await dispatch(session, String.fromCharCode(key));
  if (ending !== undefined) session.say(`${ending}]\r\n`);
}
