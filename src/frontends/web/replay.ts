// What a page is shown on arrival: the present screen or, after an absence, just what it missed.
import type { Caller } from '../../access/caller';
import type { Console } from '../../mux/console';
import { mayRead } from '../history-access';
import type { Site } from '../site';
import type { StreamEvent } from './messages';

// More than this would only run through the page's scrollback and out of it.
const MOST_MISSED = 4 * 1024 * 1024;
const HISTORY_PATIENCE_MS = 5000;

interface Missed {
  readonly bytes: Buffer;
  /** Why the server itself may have missed some; or empty. */
  readonly gap: string;
}

export interface Replay {
  readonly hello: StreamEvent;
  readonly bytes: Buffer;
}

/** Undefined unless every byte is there. */
async function fetchMissed(
  { history }: Site,
  console: Console,
  from: number,
  before: number,
): Promise<Missed | undefined> {
  const pieces: Uint8Array[] = [];
  let [next, gap] = [from, ''];
  try {
    const signal = AbortSignal.timeout(HISTORY_PATIENCE_MS);
    for await (const entry of history.entries(console, { from, before, raw: true }, signal)) {
      if (entry.type === 'event' && entry.event === 'gap') gap = entry.text;
      if (entry.type !== 'data' || entry.position !== next) continue;
      pieces.push(entry.bytes);
      next += entry.bytes.length;
    }
  } catch {
    return undefined;
  }
  return next === before ? { bytes: Buffer.concat(pieces), gap } : undefined;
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
  const reply = (continues: boolean, bytes: Buffer, gap = ''): Replay => ({
    hello: { type: 'hello', epoch, position, continues, gap },
    bytes,
  });
  if (!mayRead(site, caller, console)) return reply(from === position, Buffer.alloc(0));
  const canCatchUp =
    Number.isInteger(from) && from >= 0 && from <= position && position - from <= MOST_MISSED;
  if (canCatchUp && from >= stream.firstRecorded) return reply(true, stream.slice(from, position));
  const [screen, missed] = await Promise.all([
    site.screens.replay(console),
    canCatchUp && site.history.isStored ? fetchMissed(site, console, from, position) : undefined,
  ]);
  return missed ? reply(true, missed.bytes, missed.gap) : reply(false, screen);
}
