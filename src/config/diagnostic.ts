// Problems found in what the user gave us, and how they are worded.
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { printable } from './text';

export { InputError } from './input-error';

export interface Place {
  readonly file: string;
  /** Both counted from 1. */
  readonly line: number;
  readonly column: number;
}

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly place: Place;
  /** What is wrong and, after a colon, what to do. */
  readonly message: string;
}

/** Stands for the file in a place, where `share` has spelled its flags as a gettyplex.ini. */
export const SHARE_FLAGS = 'the flags of "gettyplex share"';

export function formatPlace({ file, line, column }: Place): string {
  return file === SHARE_FLAGS ? file : `${file}:${line}:${column}`;
}

export function formatDiagnostic({ severity, place, message }: Diagnostic): string {
  return printable(`${formatPlace(place)}: ${severity === 'warning' ? 'warning: ' : ''}${message}`);
}

export function logDiagnostic(
  journal: Record<'error' | 'info', (text: string) => void>,
  diagnostic: Diagnostic,
): void {
  journal[diagnostic.severity === 'error' ? 'error' : 'info'](formatDiagnostic(diagnostic));
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === 'error');
}

/** "no such file or directory" for a system error, the message for anything else. */
export function describeSystemError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError && !error.message)
    return describeSystemError(error.errors[0]);
  const errno = 'errno' in error && typeof error.errno === 'number' ? error.errno : 0;
  return getSystemErrorMap().get(errno)?.[1] ?? error.message;
}

/** For a file that could not be made or changed: the cause, and what to do about it. */
export function describeWriteError(path: string, error: unknown): string {
  const remedies: Readonly<Record<string, string>> = {
    ENOENT: `: run mkdir -p ${dirname(path)}`,
    EACCES: ': run as root, or name another file',
    EISDIR: ': name a file in that folder',
  };
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  return describeSystemError(error) + (remedies[code] ?? '');
}
