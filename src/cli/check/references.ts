// Checks the names that lead from one file into another: classes of gettytab, and consoles.
import type { ConsoleSpec } from '../../config/console';
import type { Diagnostic, Place } from '../../config/diagnostic';
import { describeMissingClass, expand } from '../../config/gettytab/expand';
import { excerpt } from '../../config/gettytab/field';
import { type Gettytab, placeIn } from '../../config/gettytab/parse';
import { isClass } from '../../config/gettytab/resolve';
import { didYouMean } from '../../config/text';

// Each suggestion compares every console's name.
const MAX_SUGGESTIONS = 20;

export function checkClassName(table: Gettytab, name: string, place: Place): Diagnostic[] {
  if (isClass(table, name)) return [];
  const message = `in ${table.source.path} ${describeMissingClass(table, name)}`;
  return [{ severity: 'error', place, message }];
}

/** What `mx=` and `ma=` name. */
export function checkConsoleNames(table: Gettytab, consoles: readonly ConsoleSpec[]): Diagnostic[] {
  const byName = new Map(
    consoles.flatMap((spec) =>
      [spec.name, ...spec.aliases].map((name) => [name.toLowerCase(), spec]),
    ),
  );
  const found: Diagnostic[] = [];
  const faultOf = (name: string, handsOver: boolean): string | undefined => {
    const spec = byName.get(name.toLowerCase());
    if (spec) {
      if (!handsOver || spec.line.kind === 'getty') return undefined;
      return `console "${spec.name}" has a line of its own: give it "type getty;" to take this one`;
    }
    if (name === '*' && !handsOver) return undefined;
    const hint = found.length < MAX_SUGGESTIONS ? didYouMean(name, byName.keys()) : '';
    const fix = handsOver
      ? ': add one with "type getty;" to conserver.cf'
      : ': add it, or name another';
    return `no file defines a console "${excerpt(name)}"${hint || fix}`;
  };
  for (const definition of table.definitions) {
    for (const property of ['multiplex', 'multiplexAttach'] as const) {
      const setting = expand(table, definition).settings.get(property);
      if (setting?.definition !== definition || !setting.value) continue;
      const message = faultOf(String(setting.value), property === 'multiplex');
      if (message) found.push({ severity: 'error', place: placeIn(setting.field, 3), message });
    }
  }
  return found;
}
