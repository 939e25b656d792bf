// The server's own log, in conserver's format.
import { basename } from 'node:path';
import { printable } from '../config/text';
import { ctime } from './time-stamps';

export interface Journal {
  info(text: string): void;
  error(text: string): void;
  /** Shown only with `--verbose`. */
  detail(text: string): void;
}

export type JournalSink = (bytes: Buffer, stream: 'stdout' | 'stderr') => void;

// Whatever reads a conserver's log finds the name that it knows.
const PROGRAM = basename(process.argv[1] ?? '') === 'conserver' ? 'conserver' : 'gettyplex';

export function createJournal(sink: JournalSink, verbose: () => boolean): Journal {
  const write = (text: string, stream: 'stdout' | 'stderr'): void =>
    sink(Buffer.from(`[${ctime()}] ${PROGRAM} (${process.pid}): ${printable(text)}\n`), stream);
  return {
    info: (text) => write(text, 'stdout'),
    error: (text) => write(`ERROR: ${text}`, 'stderr'),
    detail: (text) => verbose() && write(text, 'stdout'),
  };
}

/** Puts a console's name in front of every entry. */
export class NamedJournal implements Journal {
  constructor(
    private readonly journal: Journal,
    private readonly name: string,
  ) {}

  info(text: string): void {
    this.journal.info(`[${this.name}] ${text}`);
  }

  error(text: string): void {
    this.journal.error(`[${this.name}] ${text}`);
  }

  detail(text: string): void {
    this.journal.detail(`[${this.name}] ${text}`);
  }
}
