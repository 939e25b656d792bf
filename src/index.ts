// The library. Everything here keeps working in every later release, so little is added to it.
export { decodeSource, encodeSource, readSource, type Source } from './config/source';
export { formatDiagnostic, InputError, type Diagnostic } from './config/diagnostic';

export { parseGettytab, type Gettytab } from './config/gettytab/parse';
export { resolveClass, type Entry } from './config/gettytab/resolve';
export { checkGettytab } from './config/gettytab/check';
export { addClass, removeClass, setCapability, unsetCapability } from './config/gettytab/edit';

export type { ConsoleSpec } from './config/console';
export { parseConserverConfig } from './config/conserver';
export { parseComservd } from './config/comservd';
export { parseConsoledb } from './config/consoledb';
export { parseIni } from './config/ini';
export { parseTtys } from './config/ttys';

export type { Match } from './expect/matcher';
export type { Attachment, ExpectOptions, Pattern } from './client/attachment';
export {
  ConsoleClient,
  type AttachOptions,
  type ClientOptions,
  type ConsoleStatus,
} from './client/client';
export { ClientError } from './client/failure';
export type { HistoryOptions } from './client/client';
export type { HistoryData, HistoryEntry, HistoryEvent, HistoryLine } from './config/history';
