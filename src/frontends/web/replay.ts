// What a page is shown on arrival: recent output or, after a short absence, just what it missed.
import { randomUUID } from 'node:crypto';
import type { Console } from '../../mux/console';
import type { StreamEvent } from './messages';

const REPLAY_BYTES = 128 * 1024;
const NEWLINE = 0x0a;

/** Positions count a console's output, and mean nothing to its successor or after a restart. */
const epochs = new WeakMap<Console, string>();

export interface Replay {
  readonly hello: StreamEvent;
  readonly bytes: Buffer;
}

/** It ends exactly where the output stands at this call. The query says what the page has. */
export async function replayFor(console: Console, query: URLSearchParams): Promise<Replay> {
  const epoch = epochs.get(console) ?? randomUUID();
  epochs.set(console, epoch);
  const position = console.stats.outputBytes;
  const missed = query.get('epoch') === epoch ? position - Number(query.get('position')) : NaN;
  // The file has markers among the output, so only what is in memory can be counted back.
  const recent = console.log.enabled ? console.log.recent() : Buffer.alloc(0);
  const continues = Number.isInteger(missed) && missed >= 0 && missed <= recent.length;
  const hello = { type: 'hello', epoch, position, continues } as const;
  if (continues) return { hello, bytes: recent.subarray(recent.length - missed) };

  const tail = await console.log.tail(REPLAY_BYTES);
  // A cut may fall inside a character or an escape sequence.
  const start = tail.length === REPLAY_BYTES ? tail.subarray(0, 4096).indexOf(NEWLINE) + 1 : 0;
  return { hello, bytes: tail.subarray(start) };
}
