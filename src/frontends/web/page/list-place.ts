// Where the user was in the list. A browser cannot restore a place in rows that arrive after the page.
import { ROOT } from './paths';

export interface ListPlace {
  /** The URL's query: the search, the filter and the order. */
  readonly search: string;
  readonly scrollY: number;
  /** The link that had the focus. */
  readonly focused: string | undefined;
}

const KEY = `place ${ROOT}`;

export function lastPlace(): ListPlace | undefined {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? 'null') ?? undefined;
  } catch {
    return undefined;
  }
}

export function keepPlace(place: ListPlace): void {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(place));
  } catch {
    // Storage is switched off or full.
  }
}
