// The running server as a frontend sees it.
import type { ComservdConfig } from '../config/comservd';
import type { SiteFiles } from '../config/server-files';
import type { Access } from '../access/access';
import type { Certificates } from '../access/certificates';
import type { Listeners } from './listeners';
import type { History } from '../records/history';
import type { RecordContext } from '../records/context';
import type { Passwords } from '../access/passwords';
import type { Socket } from 'node:net';

export interface Site extends RecordContext {
  /** These two are replaced by a reload: read them when you need them. */
  readonly certificates: Certificates;
  readonly comservd: ComservdConfig | undefined;
  /** A section makes a console of every USB adapter. */
  readonly takesAdapters: boolean;

  readonly history: History;
  readonly access: Access;
  readonly passwords: Passwords;
  readonly listeners: Listeners;

  /** As SIGHUP. Resolves to the reason if the files were refused. */
  reload(): Promise<string | undefined>;
  /** Rereads the consoledb if it has changed, and nothing else. Cheap enough for every open. */
  refreshConsoledb(): Promise<void>;
  /** Changes the config in memory. What came from a file lasts until the next reload. */
  amend(edit: (files: SiteFiles) => SiteFiles): Promise<void>;
  /** As SIGUSR2. */
  reopenLogs(): Promise<void>;
  /**
   * Becomes the installed program, or the one named, which then answers `asker`. Resolves only if
   * this one carries on, to the reason.
   */
  reexec(asker: Socket, program?: string): Promise<string>;
  /** As SIGTERM. */
  quit(): void;
}

export interface Frontend {
  /** Called after a reload. For changes to the consoles, listen to their `set` event instead. */
  reload?(): void | Promise<void>;
  /** Called once every viewer has been evicted. */
  close(): void | Promise<void>;
}
