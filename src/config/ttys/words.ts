// Splits a line of a ttys file into fields, and a command into its words.

export interface TtysField {
  /** Without its double quotes. */
  readonly text: string;
  /** Counted from 1. */
  readonly column: number;
  /** A quote in it is never closed. */
  readonly unclosed: boolean;
}

/** Blanks separate, double quotes group, and `#` outside them starts a comment. */
export function splitFields(line: string): TtysField[] {
  const fields: TtysField[] = [];
  for (let at = 0; at < line.length && line[at] !== '#';) {
    if (line[at] === ' ' || line[at] === '\t') {
      at++;
      continue;
    }
    const column = at + 1;
    let text = '';
    let quoted = false;
    for (; at < line.length && (quoted || !' \t#'.includes(line.charAt(at))); at++) {
      if (line[at] === '"') quoted = !quoted;
      else text += quoted && line.startsWith('\\"', at) ? line.charAt(++at) : line.charAt(at);
    }
    fields.push({ text, column, unclosed: quoted });
  }
  return fields;
}

/** Blanks separate and single quotes group; no shell is involved. Undefined if a quote stays open. */
export function splitCommand(command: string): string[] | undefined {
  if (command.split("'").length % 2 === 0) return undefined;
  const words = command.match(/(?:[^ \t']|'[^']*')+/g) ?? [];
  return words.map((word) => word.replaceAll("'", ''));
}
