// Gathers a file's diagnostics, and keeps secrets out of them.
import type { Diagnostic, Place } from './diagnostic';
import { findPasted } from './text';

// Of each severity. Past this the file is most likely not a config file at all.
const MAX_DIAGNOSTICS = 1000;
const MAX_QUOTED_LENGTH = 60;

export function placeOf({ file, line, column }: Place): Place {
  return { file, line, column };
}

/** A piece of the file for a message. */
export function quote(text: string): string {
  const short = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text;
  return `"${short.replace(/\s+/g, ' ')}"`;
}

/** What to add to a message about `text` if it holds a pasted look-alike. */
export function pastedHint(text: string): string {
  const pasted = findPasted(text);
  return pasted ? `; ${pasted.message}` : '';
}

export class Report {
  readonly diagnostics: Diagnostic[] = [];
  /** The structure is damaged, so parts of the file may be missing from the result. */
  broken = false;
  readonly #counts = { error: 0, warning: 0 };
  /** The column, by line and file. */
  readonly #secretFrom = new Map<string, number>();

  get errorCount(): number {
    return this.#counts.error;
  }

  add(severity: Diagnostic['severity'], place: Place, message: string): void {
    const count = this.#counts[severity]++;
    if (count > MAX_DIAGNOSTICS) return;
    const text = count < MAX_DIAGNOSTICS ? message : `too many ${severity}s to list`;
    this.diagnostics.push({ severity, place: placeOf(place), message: text });
  }

  error(place: Place, message: string): void {
    this.add('error', place, message);
  }

  breakage(place: Place, message: string): void {
    this.broken = true;
    this.error(place, message);
  }

  /** A stray `;` or `}` in a password turns its tail into other words, so the rest of the line counts. */
  markSecret(place: Place): void {
    if (!this.isSecret(place)) this.#secretFrom.set(`${place.line}:${place.file}`, place.column);
  }

  isSecret({ file, line, column }: Place): boolean {
    return column >= (this.#secretFrom.get(`${line}:${file}`) ?? Infinity);
  }

  /** A word of the file for a message, unless it may be part of a secret. */
  quote(word: Place & { text: string }): string {
    return this.isSecret(word) ? 'this word' : quote(word.text);
  }
}
