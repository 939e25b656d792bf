// Gives each file that is named without a flag to the flag of its kind.
import { FILE_FLAGS, flagFor, kindOf } from '../../config/file-kind';
import type { Settings } from '../../config/settings';
import { usageError } from '../exit';
import type { CheckedFiles } from './checked-files';

export function withNamedFiles(
  flags: Partial<Settings>,
  paths: readonly string[],
  reader: CheckedFiles,
): Partial<Settings> {
  return paths.reduce((all, path) => {
    const kind = kindOf(reader.read(path));
    const failure = reader.failures.get(path);
    if (!kind && failure) throw usageError(`${path} ${failure.message}`);
    if (!kind)
      throw usageError(
        `the kind of ${path} is unclear: put one of ${FILE_FLAGS.join(', ')} before it`,
      );
    if (all[kind] !== undefined)
      throw usageError(
        `${all[kind]} and ${path} are both for ${flagFor(kind)}: check one at a time`,
      );
    return { ...all, [kind]: path };
  }, flags);
}
