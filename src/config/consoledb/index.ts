// Reads a consoledb into console records.
import type { ConsoleSpec } from '../console';
import type { Diagnostic } from '../diagnostic';
import type { Source } from '../source';

export interface ConsoledbConfig {
  readonly consoles: readonly ConsoleSpec[];
  readonly diagnostics: readonly Diagnostic[];
  /** Every file that was read or looked for, to be watched for edits. */
  readonly files: readonly string[];
}

export function parseConsoledb(source: Source): ConsoledbConfig {
  const place = { file: source.path, line: 1, column: 1 };
  return {
    consoles: [],
    files: [source.path],
    diagnostics: [{ severity: 'error', place, message: 'this build does not read a consoledb' }],
  };
}
