// Reads comservd.conf into console records.
import type { ConsoleSpec } from '../console';
import type { Diagnostic } from '../diagnostic';
import type { Source } from '../source';

export interface ComservdConfig {
  readonly consoles: readonly ConsoleSpec[];
  readonly diagnostics: readonly Diagnostic[];
}

export function parseComservd(source: Source): ComservdConfig {
  const place = { file: source.path, line: 1, column: 1 };
  return {
    consoles: [],
    diagnostics: [{ severity: 'error', place, message: 'this build does not read comservd.conf' }],
  };
}
