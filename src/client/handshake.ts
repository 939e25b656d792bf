// What a client says between being attached to a console and the start of its output.
import type { ServerConnection } from './connection';
import { isMessage } from '../wire/conserver/framing';
import { withoutMarkers } from '../wire/conserver/markers';
import { ClientError } from './failure';
import { outputPlaceIn, type OutputPlace } from './feed';

export const DEFAULT_ESCAPE = Buffer.from('\x05c');

/** `attach` types if nobody else does, `force` takes the seat, `spy` only watches. */
export type AttachMode = 'attach' | 'force' | 'spy';

/** Where output starts: now, unless one of these is given. */
export interface Following {
  readonly from?: number;
  /** That of `from`. */
  readonly epoch?: string;
  /** Milliseconds since 1970. */
  readonly since?: number;
  /** So many lines back, of output alone. */
  readonly lines?: number;
  /** Be told where that past only echoes what this user typed. */
  readonly echoes?: boolean;
}

export interface HandshakeOptions {
  /** Ask for positions, and for the server's words apart from output. Only gettyplex has them. */
  readonly follow?: Following;
  /** The same for all connections of one session, so that a dead one gives way to the next. */
  readonly ticket?: string;
  readonly mode: AttachMode;
  readonly escape: Buffer;
  /** How much of the past to show first. */
  readonly replay?: keyof typeof REPLAY_KEYS;
  /** Give up if the line is not up. */
  readonly mustBeUp?: boolean;
  /** Ask to be spared other users' messages. Only gettyplex can do that. */
  readonly withoutMessages?: boolean;
  readonly replayLines?: number;
  readonly playbackLines?: number;
}

export interface Welcome {
  /** up, or the server's word for what else it is. */
  readonly state: string;
  readonly writable: boolean;
  /** The server's lines about the state, the message of the day and the seat; empty if it has none. */
  readonly stateNotice: string;
  readonly motdNotice: string;
  readonly seatNotice: string;
  /** Where output starts, if the server follows. Read such a connection through a `Feed`. */
  readonly place?: OutputPlace;
}

const REPLAY_KEYS = { lines: 'r', 'last-line': '\x12' };
const VERSION_QUERY = '\xd6';
const NO_MESSAGES = '\xd1';
const READS_MESSAGES = '\xd2';
// The most lines that a server can be told to replay.
const MAX_REPLAYED_LINES = 9999;
// The first version that can be told how many lines to replay.
const SETS_LINES_SINCE = 8_001_014;
const MAX_OTHER_LINES = 1000;

const HAS_SEAT = /^\[(?:attached|ok|bumped)\b/;
const SEAT_REPLY = /^\[(?:attached|ok|bumped|no,|spy|read-only|console is read-only)/;

async function startFollowing(
  connection: ServerConnection,
  following: Following,
): Promise<OutputPlace> {
  connection.sendMessage({ ...following, type: 'follow', id: 0 });
  for (;;) {
    const frame = await connection.readOwed();
    if (!frame) throw connection.endReason();
    if (!isMessage(frame)) continue;
    if (typeof frame.error === 'string') throw new ClientError('refused', frame.error);
    const place = outputPlaceIn(frame);
    if (place) return place;
  }
}

/**
 * How many lines a stock server has to replay for `wanted` of them to be output. Each visit adds
 * markers to its log, and enough of those would push the prompt out.
 */
async function linesToReplay(
  connection: ServerConnection,
  escape: Buffer,
  wanted: number,
): Promise<number> {
  const press = (keys: string): Promise<void> =>
    connection.write(
      Buffer.from(
        keys.replaceAll('^', () => escape.toString('latin1')),
        'latin1',
      ),
    );
  for (let asked = 2 * wanted; ; asked = Math.min(MAX_REPLAYED_LINES, 20 * asked)) {
    // A replay has no end of its own, so the reply to another escape marks it.
    await press(`^R${asked}\r^r^${VERSION_QUERY}`);
    let text = '';
    while (!/\[\d{7}\]\r\n$/.test(text.slice(-11))) {
      const frame = await connection.readOwed();
      if (!frame) throw connection.endReason();
      if (Buffer.isBuffer(frame)) text += frame.toString('latin1');
    }
    const lines = text.slice(text.indexOf('[replay]\r\n') + 10, -11).split(/(?<=\n)/);
    let found = 0;
    const first = lines.findLastIndex((line) => withoutMarkers(line) !== '' && ++found === wanted);
    if (first >= 0) return lines.length - first;
    if (lines.length < asked || asked === MAX_REPLAYED_LINES) return asked;
  }
}

/** Whatever else the server says meanwhile, and all that follows, is left to be read. */
export async function shakeHands(
  connection: ServerConnection,
  granted: string,
  options: HandshakeOptions,
): Promise<Welcome> {
  const others: Buffer[] = [];
  /** Empty if the server does not know the command. */
  async function ask(keys: string, expected: RegExp, escape = options.escape): Promise<string> {
    await connection.write(Buffer.concat([escape, Buffer.from(keys, 'latin1')]));
    while (others.length < MAX_OTHER_LINES) {
      const line = await connection.readRawLine();
      const reply = line.toString();
      if (reply.startsWith('[unknown')) return '';
      if (expected.test(reply)) return reply;
      others.push(Buffer.concat([line, Buffer.from('\r\n')]));
    }
    throw new ClientError(
      'protocol',
      `${connection.name}: the server does not answer as a console server`,
    );
  }

  if (!options.escape.equals(DEFAULT_ESCAPE)) {
    const reply = await ask(`e${options.escape.toString('latin1')}`, /^\[redef:/, DEFAULT_ESCAPE);
    if (!reply)
      throw new ClientError('protocol', `${connection.name}: the server cannot change the escape`);
  }
  const stateReply = await ask('=', /^\[(?:up\]|`.*console is )/);
  const state = /console is (\w+)/.exec(stateReply)?.[1] ?? 'up';
  if (options.mustBeUp && state !== 'up')
    throw new ClientError('down', stateReply.replace(/^\[|\]$/g, ''));
  const version = Number((await ask(VERSION_QUERY, /^\[\d+\]/)).slice(1, -1));
  const motd = await ask('m', /^\[-- MOTD/);
  if (options.withoutMessages) await ask(NO_MESSAGES, /^\[no messages\]/);
  if (version >= SETS_LINES_SINCE) {
    if (options.playbackLines) await ask(`P${options.playbackLines}\r`, /^\[set playback/);
    if (options.replayLines) await ask(`R${options.replayLines}\r`, /^\[set replay/);
  }
  const { follow, ticket } = options;
  const follows =
    follow && version >= SETS_LINES_SINCE && (await ask(READS_MESSAGES, /^\[messages\]/));
  if (follows && ticket) connection.sendMessage({ type: 'ticket', ticket });
  // A client that comes back with its epoch would rather go on with a gap than not at all.
  if (!follows && (follow?.since ?? follow?.from) !== undefined && follow?.epoch === undefined) {
    const problem = 'this server keeps no times or positions: -S or -A replay the last lines';
    throw new ClientError('protocol', `${connection.name}: ${problem}`);
  }

  let writable = HAS_SEAT.test(granted);
  let seatNotice = '';
  if (options.mode === 'spy') {
    // Said even when we only watch, so that the server does not hand us the seat later.
    const reply = await ask('s', SEAT_REPLY);
    if (writable) seatNotice = reply;
    writable = false;
  } else if (!writable) {
    seatNotice = await ask(options.mode === 'force' ? 'f' : 'a', SEAT_REPLY);
    writable = HAS_SEAT.test(seatNotice);
  }
  let { replay } = options;
  if (!follows && follow?.lines) {
    replay = 'lines';
    if (version >= SETS_LINES_SINCE)
      await ask(
        `R${await linesToReplay(connection, options.escape, follow.lines)}\r`,
        /^\[set replay/,
      );
  }
  const place = follows ? await startFollowing(connection, follow) : undefined;
  if (!follows) await ask(';', /^\[connected\]/);
  if (replay)
    await connection.write(Buffer.concat([options.escape, Buffer.from(REPLAY_KEYS[replay])]));
  if (!follows) connection.putBack(Buffer.concat(others));
  return {
    state,
    writable,
    stateNotice: state === 'up' ? '' : stateReply,
    motdNotice: motd === '[-- MOTD --]' ? '' : motd,
    seatNotice,
    place,
  };
}
