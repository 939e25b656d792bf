// What a page is shown on arrival: the present screen or, after an absence, just what it missed.
import type { Caller } from '../../access/caller';
import type { Console } from '../../mux/console';
import type { Site } from '../site';
import type { StreamEvent } from './messages';

export interface Replay {
  readonly hello: StreamEvent;
  readonly bytes: Buffer;
}

/** It ends exactly where the output stands at this call. The query says what the page has. */
export async function replayFor(
  site: Site,
  caller: Caller,
  console: Console,
  query: URLSearchParams,
): Promise<Replay> {
  const { stream } = console;
  const { epoch, end: position } = stream;
  const from = query.get('epoch') === epoch ? Number(query.get('position')) : NaN;
  const reply = (continues: boolean, bytes: Buffer): Replay => ({
    hello: { type: 'hello', epoch, position, continues },
    bytes,
  });
  if (!site.access.mayReadPast(caller, console.spec))
    return reply(from === position, Buffer.alloc(0));
  if (Number.isInteger(from) && from >= stream.firstRecorded && from <= position)
    return reply(true, stream.slice(from, position));
  return reply(false, await site.screens.replay(console));
}
