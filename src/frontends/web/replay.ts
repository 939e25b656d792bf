// What a page is shown on arrival: recent output or, after a short absence, just what it missed.
import type { Stream } from '../../mux/stream';
import type { ConsoleLog } from '../../records/log/console-log';
import type { StreamEvent } from './messages';

const REPLAY_BYTES = 128 * 1024;
const NEWLINE = 0x0a;

export interface Replay {
  readonly hello: StreamEvent;
  readonly bytes: Buffer;
}

/**
 * It ends exactly where the output stands at this call. The query says what the page has.
 * Without `log`, the visitor may not read the past.
 */
export async function replayFor(
  stream: Stream,
  log: ConsoleLog | undefined,
  query: URLSearchParams,
): Promise<Replay> {
  const { epoch, end: position } = stream;
  const from = query.get('epoch') === epoch ? Number(query.get('position')) : NaN;
  // The file has markers among the output, so only what is in memory can be counted back.
  const continues =
    log !== undefined && Number.isInteger(from) && from >= stream.firstRecorded && from <= position;
  const hello = { type: 'hello', epoch, position, continues } as const;
  if (continues) return { hello, bytes: stream.slice(from, position) };
  if (!log) return { hello, bytes: Buffer.alloc(0) };

  const tail = await log.tail(REPLAY_BYTES);
  // A cut may fall inside a character or an escape sequence.
  const start = tail.length === REPLAY_BYTES ? tail.subarray(0, 4096).indexOf(NEWLINE) + 1 : 0;
  return { hello, bytes: tail.subarray(start) };
}
