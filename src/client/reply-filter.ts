// Takes the replies to our own escapes out of a console's output, among which they arrive.

interface Awaited {
  /** How the reply starts. */
  readonly start: string;
  /** Hears the reply so far, as it grows; true once it is whole. */
  isWhole(reply: string): boolean;
}

// No reply is longer; past this it was output that looked like one.
const MAX_REPLY_LENGTH = 200;

export class ReplyFilter {
  /** Replies come in the order of their escapes. */
  readonly #awaited: Awaited[] = [];
  #held = '';

  expect(awaited: Awaited): void {
    this.#awaited.push(awaited);
  }

  /** The output in `data`. While a reply is due, what may be its start is held back. */
  push(data: Buffer): Buffer {
    if (this.#awaited.length === 0) return data;
    let output = '';
    for (const character of data.toString('latin1')) {
      const [awaited] = this.#awaited;
      this.#held += character;
      if (
        awaited &&
        this.#held.startsWith(awaited.start) &&
        this.#held.length <= MAX_REPLY_LENGTH
      ) {
        if (!awaited.isWhole(this.#held)) continue;
        this.#awaited.shift();
        this.#held = '';
      } else if (!awaited?.start.startsWith(this.#held)) {
        const again = awaited?.start.startsWith(character) ? character : '';
        output += this.#held.slice(0, this.#held.length - again.length);
        this.#held = again;
      }
    }
    return Buffer.from(output, 'latin1');
  }

  /** What is still held back, when no more comes. */
  flush(): Buffer {
    const held = Buffer.from(this.#held, 'latin1');
    this.#held = '';
    return held;
  }
}
