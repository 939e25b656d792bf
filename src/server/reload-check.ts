// Whether the site's files, as just read, are fit to start a server or to replace the running ones.
import { formatDiagnostic, hasErrors } from '../config/diagnostic';
import { makesConsoles } from '../config/ini/keys';
import type { SiteFiles } from '../config/server-files';

/** The reason, if there is none. Gettys need no console, and the other formats can gain some later. */
export function nothingToServe(files: SiteFiles): string | undefined {
  const { config, ttys, comservd, consoledb } = files.given;
  if (files.conserver?.consoles.length || files.ini?.sections.some(makesConsoles)) return undefined;
  if ([ttys, comservd, consoledb].some((path) => path !== undefined)) return undefined;
  if (config !== undefined)
    return `no consoles found in ${config}: "gettyplex check -C ${config}" says what to add, and "gettyplex share DEVICE" needs no file`;
  return 'nothing to serve: name a file with -C, --comservd, --consoledb or --ttys, or add [console NAME] with device = PATH to gettyplex.ini';
}

/** The reason, if `files` must not take the place of `running`. */
export function unfitToReplace(files: SiteFiles, running: SiteFiles): string | undefined {
  const { conserver, ini, given } = files;
  const damaged = conserver?.broken ? conserver : hasErrors(ini?.diagnostics ?? []) && ini;
  if (damaged) {
    const first = damaged.diagnostics.find(({ severity }) => severity === 'error');
    return first ? formatDiagnostic(first) : 'a file is broken';
  }
  const lostAll = conserver?.consoles.length === 0 && running.conserver?.consoles.length;
  return lostAll ? `no consoles found in ${given.config}` : nothingToServe(files);
}
