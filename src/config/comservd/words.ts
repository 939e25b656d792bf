// The words of one command line, each with its place, and the problems found in them.
import type { Diagnostic, Place } from '../diagnostic';

export interface Word {
  readonly text: string;
  readonly place: Place;
}

export type ComservdReport = (
  severity: Diagnostic['severity'],
  place: Place,
  message: string,
) => void;

/** A command that cannot be carried out. It has changed nothing. */
export class ComservdRefusal extends Error {
  constructor(
    readonly place: Place,
    message: string,
  ) {
    super(message);
  }
}

/** The pieces of a word that match. */
export function split({ text, place }: Word, piece: RegExp): Word[] {
  return [...text.matchAll(piece)].map((match) => ({
    text: match[0],
    place: { ...place, column: place.column + match.index },
  }));
}
