// Prints or keeps the output of the consoles that one script runs on.
import { printable } from '../../config/text';
import { withoutEscapes } from '../../records/plain-text';

// What --json keeps of each console's output, and how long a line may grow before it is printed.
const MAX_KEPT_BYTES = 1024 * 1024;

/** Each console's output that is not printed yet. */
export class Outputs {
  readonly #texts = new Map<string, string>();

  keep = (name: string, data: Buffer): void => {
    const text = (this.#texts.get(name) ?? '') + data.toString('latin1');
    this.#texts.set(name, text.length > 2 * MAX_KEPT_BYTES ? text.slice(-MAX_KEPT_BYTES) : text);
  };

  kept(name: string): string {
    return Buffer.from((this.#texts.get(name) ?? '').slice(-MAX_KEPT_BYTES), 'latin1').toString();
  }

  /** Whole lines only, so that the consoles do not mix. */
  printLabelled = (name: string, data: Buffer): void => {
    const lines = data.toString('latin1').split('\n');
    lines[0] = (this.#texts.get(name) ?? '') + lines[0];
    const rest = lines.pop() ?? '';
    if (rest.length > MAX_KEPT_BYTES) lines.push(rest);
    this.#texts.set(name, rest.length > MAX_KEPT_BYTES ? '' : rest);
    const shown = lines.map(
      (line) =>
        `${printable(`${name}: ${withoutEscapes(Buffer.from(line, 'latin1').toString())}`)}\n`,
    );
    process.stdout.write(shown.join(''));
  };

  finishLines(): void {
    for (const [name, rest] of this.#texts) if (rest) this.printLabelled(name, Buffer.from('\n'));
  }
}
