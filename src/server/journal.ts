// The server's own log: in conserver's format, or in the form that systemd's journal takes.
import { basename } from 'node:path';
import { printable } from '../config/text';
import type { Journal } from '../os/journal';
import { leadsToSystemd } from '../os/syslog';
import { ctime } from '../os/time-stamps';

export type StreamName = 'stdout' | 'stderr';

export interface JournalSink {
  /** While it is set, nothing goes to the streams. */
  readonly file: unknown;
  write(bytes: Buffer, stream: StreamName): void;
}

/** Whatever reads a conserver's log, or looks for its process, finds the name that it knows. */
export const SERVER_NAME =
  basename(process.argv[1] ?? '') === 'conserver' ? 'conserver' : 'gettyplex';

// As in syslog(3).
const PRIORITY = { error: 3, warning: 4, info: 6, debug: 7 };

export function createJournal(sink: JournalSink, verbose: () => boolean): Journal {
  const toSystemd = { stdout: leadsToSystemd(1), stderr: leadsToSystemd(2) };
  const write = (priority: number, text: string, stream: StreamName): void => {
    const start =
      toSystemd[stream] && !sink.file
        ? `<${priority}>`
        : `[${ctime()}] ${SERVER_NAME} (${process.pid}): `;
    sink.write(Buffer.from(`${start}${printable(text)}\n`), stream);
  };
  return {
    info: (text) =>
      write(
        /^\S+:\d+:\d+: warning: /.test(text) ? PRIORITY.warning : PRIORITY.info,
        text,
        'stdout',
      ),
    error: (text) => write(PRIORITY.error, `ERROR: ${text}`, 'stderr'),
    detail: (text) => verbose() && write(PRIORITY.debug, text, 'stdout'),
  };
}
