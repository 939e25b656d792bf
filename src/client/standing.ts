// Reads from the server's words where a session stands: whether it wants the seat, and how it ended.
import type { Piece } from './feed';

// The longest farewell names an admin and a host.
const TAIL_BYTES = 400;
const SEAT_REPLY = /\[(spying|attached|bumped |no, \S+ is attached)/g;
const FINAL_WORDS =
  /\[(?:-- Disconnected by admin|(?:-- )?Conserver reconfigured - (?:access denied|console has been))[^\n]*\n$/;

export class Standing {
  wantsSeat = false;
  #tail = '';

  /** The user asked to leave, and the server has said goodbye. */
  get hasLeft(): boolean {
    return this.#tail.endsWith('disconnect]\r\n');
  }

  /** The server has ended the session on purpose, so coming back would be wrong. */
  get isSentAway(): boolean {
    return FINAL_WORDS.test(this.#tail);
  }

  note(piece: Piece): void {
    // Where words come apart from output, no console can put any into the server's mouth.
    if (piece.kind === 'output' ? piece.position !== undefined : piece.notice === 'message') return;
    const { data } = piece;
    const text = this.#tail + data.toString('latin1', Math.max(0, data.length - TAIL_BYTES));
    const reply = [...text.matchAll(SEAT_REPLY)].at(-1)?.[1];
    if (reply) this.wantsSeat = reply !== 'spying';
    this.#tail = text.slice(-TAIL_BYTES);
  }

  /** A new connection. */
  begin(wantsSeat: boolean): void {
    this.wantsSeat = wantsSeat;
    this.#tail = '';
  }
}
