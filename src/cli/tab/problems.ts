// All that is wrong with a gettytab on this machine, and which of it a change has brought.
import type { Diagnostic } from '../../config/diagnostic';
import { byPlace, checkGettytab } from '../../config/gettytab/check';
import { programFault } from '../../config/gettytab/check-files';
import type { Gettytab } from '../../config/gettytab/parse';
import { DEFAULT_CLASS, resolveClass } from '../../config/gettytab/resolve';
import { linesOf, type Source } from '../../config/source';
import { tableOf } from '../../getty/classes';
import { loginPrograms } from '../../getty/login';
import { checkOnThisMachine } from './machine-checks';

function checkSystemLogin(table: Gettytab): Diagnostic[] {
  const { entry } = resolveClass(table);
  const programs = loginPrograms(entry);
  const [program] = programs;
  const fault = !entry.given.loginProgram && programs.every(programFault) && programFault(program);
  const start = { file: table.source.path, line: 1, column: 1 };
  const place = table.byName.get(DEFAULT_CLASS)?.names[0].place ?? start;
  const message = `classes without "lo" run ${program}, which cannot be run: ${fault}`;
  return fault ? [{ severity: 'warning', place, message }] : [];
}

export function problemsOf(table: Gettytab): Diagnostic[] {
  return [...checkGettytab(table), ...checkOnThisMachine(table), ...checkSystemLogin(table)].sort(
    byPlace,
  );
}

interface Problem {
  readonly diagnostic: Diagnostic;
  /** The message without line numbers and advice, both of which vary with the rest of the file. */
  readonly kind: string;
  readonly line: string;
}

function identified(source: Source): Problem[] {
  const lines = linesOf(source);
  return problemsOf(tableOf(source)).map((diagnostic) => ({
    diagnostic,
    kind: diagnostic.message.replace(/: .*| on line \d+/gs, ''),
    line: lines[diagnostic.place.line - 1]?.text.slice(0, 200) ?? '',
  }));
}

/** Each of `known` accounts for one of `found` with the same key. */
function beyond(
  known: Problem[],
  found: Problem[],
  keyOf: (problem: Problem) => string,
): Problem[] {
  const counts = new Map<string, number>();
  for (const key of known.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return found.filter((problem) => {
    const left = counts.get(keyOf(problem)) ?? 0;
    counts.set(keyOf(problem), left - 1);
    return left <= 0;
  });
}

/** Old mistakes do not count: a file with two must be mendable one at a time. */
export function newProblems(before: Source, after: Source): Diagnostic[] {
  const [old, now] = [identified(before), identified(after)];
  // Lines that are as they were pair off first, so that the blame falls on a changed one.
  const exactly = ({ kind, line }: Problem): string => `${kind}\n${line}`;
  const added = beyond(beyond(now, old, exactly), beyond(old, now, exactly), ({ kind }) => kind);
  return added.map(({ diagnostic }) => diagnostic);
}
