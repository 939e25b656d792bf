// The output that came before an attachment's first byte, for a client that starts in the past.
import type { Attachment } from '../mux/attachment';
import { lastLines } from '../records/log/formats';
import { withoutMarkers } from '../wire/conserver/markers';
import type { Site } from './site';

export interface Start {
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
  { console, position: before, caller }: Attachment,
  start: Start,
  signal: AbortSignal,
): AsyncGenerator<PastPiece> {
  const { stream } = console;
  const from = start.from ?? stream.positionAt(start.since ?? 0);
  if (from >= before || signal.aborted) return;
  if (!site.access.permits(caller, console.spec, 'past')) return yield { gap: 'no' };
  const position = Math.max(from, stream.firstRecorded);
  yield { position, bytes: stream.slice(position, before) };
}

/** The last lines before the attachment's first byte, without the markers of the log. */
export async function lastOutput(
  site: Site,
  attachment: Attachment,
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
