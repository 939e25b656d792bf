// The output that came before an attachment's first byte, for a client that starts in the past.
import { InputError } from '../config/diagnostic';
import type { Attachment } from '../mux/attachment';
import type { Console } from '../mux/console';
import { ThreadError } from '../os/thread';
import { lastLines } from '../records/log/formats';
import { withoutMarkers } from '../wire/conserver/markers';
import { mayRead } from './history-access';
import type { Site } from './site';

export interface PastStart {
  readonly from?: number;
  /** That of `from`. */
  readonly epoch?: string;
  /** Milliseconds since 1970. */
  readonly since?: number;
}

export type PastPiece =
  { readonly position: number; readonly bytes: Buffer } | { readonly gap: string };

// Years of hourly marks, or thousands of visits, may follow a quiet console's prompt in its log.
const SEARCHED_LOG_BYTES = 1024 * 1024;

/** The attachment must be stalled until this ends. */
export async function* pastOutput(
  site: Site,
  { console, position: before, caller }: Attachment<Console>,
  { from, epoch, since }: PastStart,
  signal: AbortSignal,
): AsyncGenerator<PastPiece> {
  const { stream } = console;
  const isCounted = from !== undefined && (epoch ?? stream.epoch) === stream.epoch;
  if (isCounted && from >= before) return;
  if (!mayRead(site, caller, console))
    return yield { gap: "earlier output is left out: you may not read this console's past" };
  if (isCounted && from >= stream.firstRecorded)
    return yield { position: from, bytes: stream.slice(from, before) };

  if (since !== undefined && !site.history.isStored && stream.start > stream.origin) {
    if (stream.positionAt(since) <= stream.start)
      yield { gap: 'earlier output may be missing: the server keeps it only with --history DIR' };
  }
  try {
    for await (const entry of site.history.entries(
      console,
      { from, epoch, since, before, raw: true },
      signal,
    )) {
      if (entry.type === 'data')
        yield { position: entry.position, bytes: Buffer.from(entry.bytes) };
      else if (entry.type === 'event' && entry.event === 'gap') yield { gap: entry.text };
    }
  } catch (error) {
    if (!(error instanceof ThreadError || error instanceof InputError)) throw error;
    yield { gap: `earlier output is missing: ${error.message}` };
  }
}

/** The last lines before the attachment's first byte, without the markers of the log. */
export async function lastOutput(
  site: Site,
  attachment: Attachment<Console>,
  lines: number,
): Promise<Buffer> {
  const { console, caller } = attachment;
  if (!site.access.permits(caller, console.spec, 'past')) return Buffer.alloc(0);
  const newer = console.stream.isRecording ? console.stream.end - attachment.position : 0;
  const older = (tail: Buffer): Buffer => tail.subarray(0, Math.max(0, tail.length - newer));
  const inMemory = older(console.stream.recent());
  const recent = lastLines(inMemory, lines);
  if (recent.length < inMemory.length) return recent;
  const tail = await site.logs.of(console).tail(SEARCHED_LOG_BYTES);
  const logged = lastLines(
    older(Buffer.from(withoutMarkers(tail.toString('latin1')), 'latin1')),
    lines,
  );
  return logged.length > recent.length ? logged : recent;
}
