// Short ways from a gettytab's text to what the tests look at.
import { formatDiagnostic } from '../../../src/config/diagnostic';
import { PROPERTIES } from '../../../src/config/gettytab/capabilities';
import { checkGettytab } from '../../../src/config/gettytab/check';
import { parseGettytab } from '../../../src/config/gettytab/parse';
import { resolveClass } from '../../../src/config/gettytab/resolve';
import { decodeSource } from '../../../src/config/source';

export const raw = String.raw;
export const sourceOf = (content) => decodeSource('tab', content);
export const tableOf = (content) => parseGettytab(sourceOf(content));
export const resolve = (content, name = 'a') => resolveClass(tableOf(content), name);
export const problems = (content) => checkGettytab(tableOf(content)).map(formatDiagnostic);

/** The values that the file gives a class, without their places. */
export function given(content, name = 'a') {
  const { entry } = resolve(content, name);
  const plain = (value) => (Buffer.isBuffer(value) ? value.toString('latin1') : value);
  return Object.fromEntries(
    PROPERTIES.filter((key) => entry.given[key]).map((key) => [key, plain(entry[key])]),
  );
}
