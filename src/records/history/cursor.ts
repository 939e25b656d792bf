// A place in a console's past, and the text that stands for it in requests and replies.
import { InputError } from '../../config/diagnostic';
import type { Cursor } from '../../config/history';
import { printable } from '../../config/text';

export interface HistoryPlace {
  readonly position: number;
  /** The first event after the place. Without it, the first at the position. */
  readonly event?: number;
  /** It counts the bytes of the log files, markers and all, and not those of the stream. */
  readonly inLog?: boolean;
}

export function parseCursor(cursor: Cursor): HistoryPlace {
  const [, log, position, event] =
    /^(log:)?(\d{1,15})(?:\.(\d{1,15}))?$/.exec(String(cursor)) ?? [];
  if (position === undefined)
    throw new InputError(
      `"${printable(String(cursor))}" is not a position: give one from an earlier reply`,
    );
  return {
    position: Number(position),
    event: event ? Number(event) : undefined,
    inLog: Boolean(log),
  };
}

export function formatCursor({ position, event, inLog }: HistoryPlace): string {
  if (inLog) return `log:${position}`;
  return event === undefined ? String(position) : `${position}.${event}`;
}
