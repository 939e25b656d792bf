// A reference page, apart from whether it becomes Markdown or a man page.

export interface Table {
  /** The first names the thing described, and the last is its meaning. */
  readonly columns: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** In `text`, backquotes mark what is typed literally. A test checks each `verbatim` that has a `format`. */
export type Block =
  | { readonly heading: string }
  | { readonly text: string }
  | { readonly verbatim: string; readonly format?: string }
  | Table;

export interface Page {
  /** As `man` knows it. */
  readonly name: string;
  readonly section: 1 | 5 | 8;
  /** What people call its subject. */
  readonly title: string;
  readonly summary: string;
  readonly synopsis: readonly string[];
  readonly blocks: readonly Block[];
  /** Other man pages, as in `login(1)`. */
  readonly seeAlso: readonly string[];
}

export const GENERATED = 'Made by "npm run docs" from the tables in src/. Do not edit.';
