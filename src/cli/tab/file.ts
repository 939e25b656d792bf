// Reads and writes the gettytab that the `tab` commands work on.
import { existsSync } from 'node:fs';
import {
  describeWriteError,
  type Diagnostic,
  hasErrors,
  InputError,
} from '../../config/diagnostic';
import { requireClass } from '../../config/gettytab/edit';
import { findClass } from '../../config/gettytab/expand';
import type { Gettytab } from '../../config/gettytab/parse';
import {
  DEFAULT_CLASS,
  type Entry,
  resolveClass,
  speedsNamed,
} from '../../config/gettytab/resolve';
import {
  decodeSource,
  encodeSource,
  MAX_FILE_BYTES,
  readSource,
  type Source,
  textToBytes,
} from '../../config/source';
import { printable } from '../../config/text';
import { builtInGettytab, DEFAULT_GETTYTAB, readGettytab, tableOf } from '../../getty/classes';
import { printDiagnostics } from '../report';
import { widthOf, wrapText } from '../wrap';
import { effectsOf, idleFields } from './effects';
import { newProblems } from './problems';

export function remark(text: string): void {
  console.error(wrapText(printable(text), widthOf(process.stderr)));
}

/** A file that was named has to exist. Without the usual one, getty has its built-in table. */
export function readTab(file: string | undefined): Source {
  const source = readGettytab(file);
  if (source.path !== (file ?? DEFAULT_GETTYTAB)) {
    remark(`There is no ${DEFAULT_GETTYTAB}, so this is the built-in table.`);
  }
  return source;
}

export function report(diagnostics: readonly Diagnostic[], source: Source): void {
  printDiagnostics(process.stderr, diagnostics, () => source);
}

/** Unlike getty, which must carry on, these commands refuse a class that is missing or broken. */
export function readClass(
  file: string | undefined,
  name: string,
): { table: Gettytab; entry: Entry } {
  const table = tableOf(readTab(file));
  if (!findClass(table, name) && speedsNamed(name).length > 0) {
    throw new InputError(
      `${name} is no class but a speed, at which getty uses "${DEFAULT_CLASS}": name that`,
    );
  }
  if (!findClass(table, name)) requireClass(table, name);
  const { entry, fallback, diagnostics } = resolveClass(table, name);
  report(
    diagnostics.filter(({ severity }) => severity === 'error'),
    table.source,
  );
  if (fallback)
    throw new InputError(`"${name}" is broken, so getty uses "${DEFAULT_CLASS}" in its place`);
  return { table, entry };
}

export interface TabTarget {
  readonly file?: string;
  /** Whether a file that was named may be made. The usual one always may. */
  readonly create?: boolean;
  readonly dryRun?: boolean;
}

/** A new file starts as the built-in table, so that making it takes no `al` away from a line. */
export function readForChange({ file, create }: TabTarget): Source {
  const path = file ?? DEFAULT_GETTYTAB;
  if (existsSync(path) || (file !== undefined && !create)) return readSource(path);
  return decodeSource(path, builtInGettytab().text);
}

async function printDiff(before: Source, after: Source): Promise<void> {
  if (before.text === after.text) return;
  const { createTwoFilesPatch, FILE_HEADERS_ONLY } = await import('diff');
  const { path } = before;
  const options = { context: 3, headerOptions: FILE_HEADERS_ONLY };
  const patch = createTwoFilesPatch(
    path,
    path,
    before.text,
    after.text,
    undefined,
    undefined,
    options,
  );
  process.stdout.write(textToBytes(patch));
}

/** Throws if the change may not be made. Otherwise gives what tells the user about it. */
function vetted(before: Source, after: Source): () => void {
  if (encodeSource(after).length > MAX_FILE_BYTES) {
    throw new InputError(`${before.path} would pass the limit of ${MAX_FILE_BYTES >> 20} MiB`);
  }
  const added = newProblems(before, after);
  if (hasErrors(added)) {
    report(added, after);
    throw new InputError(`${before.path} is unchanged, because the change would add an error`);
  }
  return () => {
    if (before.text === after.text) return remark('That has no effect: it is so already.');
    const tables = [tableOf(before), tableOf(after)] as const;
    report([...added, ...idleFields(...tables, added)], after);
    effectsOf(...tables).forEach(remark);
  };
}

/** Applies `edit` to the file as it is once the lock is ours. */
export async function changeTab(
  target: TabTarget,
  edit: (source: Source) => Source,
): Promise<void> {
  const path = target.file ?? DEFAULT_GETTYTAB;
  if (target.dryRun) {
    const before = readForChange(target);
    const after = edit(before);
    vetted(before, after)();
    return printDiff(before, after);
  }
  const { replaceFile } = await import('../../os/replace-file');
  let tell = (): void => {};
  try {
    await replaceFile(path, () => {
      const isNew = !existsSync(path);
      const before = readForChange(target);
      const after = edit(before);
      const explain = vetted(before, after);
      const content = encodeSource(after);
      const isSame = content.equals(encodeSource(before));
      tell = () => {
        if (isNew && !isSame) remark(`Made ${path}, starting from the built-in table.`);
        explain();
      };
      return isSame ? undefined : content;
    });
  } catch (error) {
    if (error instanceof InputError || !(error instanceof Error)) throw error;
    throw new InputError(`${path} cannot be replaced: ${describeWriteError(path, error)}`, {
      cause: error,
    });
  }
  tell();
}
