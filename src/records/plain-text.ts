// Console output as the text that a person would have read on the screen.
import { printable } from '../config/text';

// Control sequences, control strings such as a window title, and the short escapes.
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]?|[\]P^_X][^\x07\x1b\n]*\x07?|[ -/]*[0-~])/g;

export function withoutEscapes(text: string): string {
  return text.replace(ESCAPES, '');
}

export function applyBackspaces(text: string): string {
  const kept: string[] = [];
  for (const character of text) {
    if (character === '\b') kept.pop();
    else kept.push(character);
  }
  return kept.join('');
}

/** One line, with its escapes gone and its returns and backspaces carried out. */
function plainLine(line: string): string {
  const [shown = ''] = withoutEscapes(line)
    .split('\r')
    .filter((part) => printable(part).trim() !== '')
    .slice(-1);
  return printable(shown.includes('\b') ? applyBackspaces(shown) : shown).trim();
}

/** The last line that shows anything. */
export function lastPlainLine(output: Buffer): string {
  for (const line of output.toString().split('\n').reverse()) {
    const text = plainLine(line);
    if (text) return text;
  }
  return '';
}
