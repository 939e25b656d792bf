// Notices when the system's clock jumps, so that a wrong date neither goes unmarked nor expires anything.

const LEAST_JUMP_MS = 2000;
// A clock that has kept its new time for this long was probably wrong before.
const TRUST_AFTER_MS = 86_400_000;
const JUMPS_KEPT = 8;

function describeJump(ms: number): string {
  const seconds = Math.round(Math.abs(ms) / 1000);
  const amount =
    seconds < 7200
      ? `${seconds} s`
      : seconds < 172_800
        ? `${Math.round(seconds / 3600)} h`
        : `${Math.round(seconds / 86_400)} days`;
  return `the clock has jumped ${ms < 0 ? 'back' : 'forward'} by ${amount}`;
}

export class ClockWatch {
  /** The jumps so far; and those of which a console that comes now need not be told. */
  count = 0;
  told = 0;
  #texts: string[] = [];
  /** The date less the time since this process began: now, and as far as it is believed. */
  #offset = Date.now() - performance.now();
  #trusted = this.#offset;
  #jumpedAt = 0;

  /** `newest` is the latest time that an earlier run has stamped. */
  constructor(
    newest: number,
    private readonly report: (text: string) => void,
  ) {
    if (newest - Date.now() > LEAST_JUMP_MS) this.#jumped(Date.now() - newest);
  }

  /** Never later than the date would be without a recent jump. */
  get trustedNow(): number {
    this.#look();
    if (performance.now() - this.#jumpedAt > TRUST_AFTER_MS) this.#trusted = this.#offset;
    return Math.min(this.#trusted, this.#offset) + performance.now();
  }

  jumpsSince(count: number): readonly string[] {
    this.#look();
    return count < this.count ? this.#texts.slice(count - this.count) : [];
  }

  #look(): void {
    const before = performance.now();
    const offset = Date.now() - before;
    // The process may have been stopped between the two readings.
    if (performance.now() - before > LEAST_JUMP_MS / 2) return;
    if (Math.abs(offset - this.#offset) >= LEAST_JUMP_MS) {
      this.#jumped(offset - this.#offset);
      this.told = this.count;
    }
    this.#offset = offset;
  }

  #jumped(ms: number): void {
    const text = describeJump(ms);
    this.#texts = [...this.#texts, text].slice(-JUMPS_KEPT);
    this.#jumpedAt = performance.now();
    this.count++;
    this.report(`${text}; times stay as they were stamped`);
  }
}
