// What the page's terminal and the server's model of it must agree on. Both compile this file.

export interface Size {
  readonly columns: number;
  readonly rows: number;
}

/** A serial line tells its far end no size, and firmware assumes this one. */
export const FIRMWARE_SIZE: Size = { columns: 80, rows: 25 };
/** A cursor that is sent further than this is only asking how large the screen is. */
export const LARGEST_SIZE: Size = { columns: 250, rows: 100 };

/** Ends an escape sequence that a gap has left open. */
export const CANCEL = '\x18';

interface Parser {
  registerCsiHandler(id: { final: string }, take: (parameters: unknown[]) => boolean): unknown;
}

/** xterm.js loops over the count in these sequences, so a few bytes could hold it for minutes. */
export function ignoreHugeCounts(parser: Parser, most = 1000): void {
  for (const final of 'bILMSTZ')
    parser.registerCsiHandler({ final }, ([count]) => Number(count) > most);
}

// The PC's characters from 0xb0 on, which firmware in its ANSI mode draws frames with.
const FRAMES = '░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀';
const frameFor = (byte: number): string | undefined => FRAMES[byte - 0xb0];
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** How many bytes at the end are the start of a UTF-8 character. */
export function unfinishedCharacter(bytes: Uint8Array): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes.at(-back) ?? 0;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? back : 0;
  }
  return 0;
}

/** Reads output as UTF-8. What is not that still takes its place, where xterm.js would drop it. */
export class OutputDecoder {
  #rest: Uint8Array = new Uint8Array();
  #isInFrame = false;

  decode(more: Uint8Array): string {
    const all = new Uint8Array(this.#rest.length + more.length);
    all.set(this.#rest);
    all.set(more, this.#rest.length);
    const bytes = all.subarray(0, all.length - unfinishedCharacter(all));
    this.#rest = all.slice(bytes.length);
    const whole = utf8.decode(bytes);
    if (!this.#isInFrame && !whole.includes('\ufffd')) return whole;
    let text = '';
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      const isHigh = (bytes[start] ?? 0) >= 0x80;
      while (end < bytes.length && (bytes[end] ?? 0) >= 0x80 === isHigh) end++;
      text += this.#decodeRun(bytes.subarray(start, end));
    }
    return text;
  }

  /** Two pieces of a frame may happen to spell a letter, so the bytes before them decide. */
  #decodeRun(run: Uint8Array): string {
    const text = utf8.decode(run);
    this.#isInFrame = run.every(frameFor) && (this.#isInFrame || text.includes('\ufffd'));
    return this.#isInFrame ? Array.from(run, frameFor).join('') : text;
  }
}
