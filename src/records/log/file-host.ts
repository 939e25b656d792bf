// What a log file is given by those around it.
import type { DiskOptions } from './disk';
import type { AllLogs } from './unwritten';
import type { Volume } from './volume';

export interface LogFileOptions extends DiskOptions {
  readonly maxBytes: number;
}

/** What all log files share; see `LogFiles`. */
export interface LogFileHost extends AllLogs {
  /** For files that are not open. */
  readonly unplaced: Volume;
  /** Descriptors are short, so a file is open only while it is being written or read. */
  readonly sparesDescriptors: boolean;
  volumeOf(path: string): Promise<Volume>;
  opened(path: string, realPath: string, identity?: string): void;
  report(text: string, failed: boolean): void;
}

export interface LogFeeder {
  /** Appends what it has to the file. */
  pour(): void;
}
