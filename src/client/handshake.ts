// What a client says between being attached to a console and the start of its output.
import type { Connection } from './connection';
import { ClientError } from './failure';

export const DEFAULT_ESCAPE = Buffer.from('\x05c');

/** `attach` types if nobody else does, `force` takes the seat, `spy` only watches. */
export type AttachMode = 'attach' | 'force' | 'spy';

export interface HandshakeOptions {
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
}

const REPLAY_KEYS = { lines: 'r', 'last-line': '\x12' };
const VERSION_QUERY = '\xd6';
const NO_MESSAGES = '\xd1';
// The first version that can be told how many lines to replay.
const SETS_LINES_SINCE = 8_001_014;
const MAX_OTHER_LINES = 1000;

const HAS_SEAT = /^\[(?:attached|ok|bumped)\b/;
const SEAT_REPLY = /^\[(?:attached|ok|bumped|no,|spy|read-only|console is read-only)/;

/** Whatever else the server says meanwhile, and all that follows, is left to be read. */
export async function shakeHands(
  connection: Connection,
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
  await ask(';', /^\[connected\]/);
  if (options.replay)
    await connection.write(
      Buffer.concat([options.escape, Buffer.from(REPLAY_KEYS[options.replay])]),
    );
  connection.putBack(Buffer.concat(others));
  return {
    state,
    writable,
    stateNotice: state === 'up' ? '' : stateReply,
    motdNotice: motd === '[-- MOTD --]' ? '' : motd,
    seatNotice,
  };
}
