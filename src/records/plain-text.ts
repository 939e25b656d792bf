// Console output as the text that a person would have read on the screen.
import { printable } from '../config/text';

// Control sequences, control strings such as a window title, and the short escapes.
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]?|[\]P^_X][^\x07\x1b\n]*\x07?|[ -/]*[0-~])/g;

export function withoutEscapes(text: string): string {
  return text.replace(ESCAPES, '');
}

/** One line, with its escapes gone and its returns and backspaces carried out. */
export function plainLine(line: string): string {
  const [shown = ''] = withoutEscapes(line)
    .split('\r')
    .filter((part) => printable(part).trim() !== '')
    .slice(-1);
  if (!shown.includes('\b')) return printable(shown).trim();
  const kept: string[] = [];
  for (const character of shown) {
    if (character === '\b') kept.pop();
    else kept.push(character);
  }
  return printable(kept.join('')).trim();
}

/** The last line that shows anything. */
export function lastPlainLine(output: Buffer): string {
  for (const line of output.toString().split('\n').reverse()) {
    const text = plainLine(line);
    if (text) return text;
  }
  return '';
}
