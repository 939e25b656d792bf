// Breaks text between words, where a terminal would break it in the midst of one.

/** No limit unless it is a terminal: programs read a message as one line. */
export function widthOf(stream: NodeJS.WriteStream): number {
  return stream.isTTY ? stream.columns || 80 : Infinity;
}

/** `start` and then the words, going on after `indent` blanks. A word too long for a line stays whole. */
export function wrapWords(
  start: string,
  words: readonly string[],
  indent: number,
  width: number,
): string {
  const lines: string[] = [];
  let line = start;
  for (const [index, word] of words.entries()) {
    if (index === 0) line += word;
    else if (line.length + 1 + word.length <= width) line += ` ${word}`;
    else {
      lines.push(line.trimEnd());
      line = ' '.repeat(indent) + word;
    }
  }
  return [...lines, line].join('\n');
}

export function wrapText(text: string, width: number, indent = 2): string {
  return wrapWords('', text.split(' '), indent, width);
}

const HELP_WIDTH = 80;

/** A flag and its meaning, in the help of a command that has no parser to write it. */
export function helpRow(name: string, meaning: string, column: number): string {
  return wrapWords(`  ${name} `.padEnd(column), meaning.split(' '), column, HELP_WIDTH);
}
