// The running server as those who keep or watch its consoles' output see it.
import type { Settings } from '../config/settings';
import type { Consoles } from '../mux/consoles';
import type { Journal } from '../os/journal';
import type { LogFiles } from './log/files';
import type { Logs } from './log/logs';
import type { Screens } from './screen';

export interface RecordContext {
  /** Replaced by a reload: read it when you need it. */
  readonly settings: Settings;
  readonly consoles: Consoles;
  readonly journal: Journal;
  readonly logFiles: LogFiles;
  readonly logs: Logs;
  readonly screens: Screens;
  /** Writes to where the journal goes, as it is. */
  print(bytes: Buffer): void;
}

export interface Closable {
  /** Called once every console has ended. */
  close(): void | Promise<void>;
}
