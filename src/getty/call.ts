// What a modem says about a call: its speed and who is calling. It goes to the log and to login.

// No report of a modem's is longer.
const MAX_REPORT_LENGTH = 200;

const CONNECT = /^CONNECT\b\s*(.*)/;
// V.253, Supra and ZyXEL, ISDN adapters, and mobile modems.
const NUMBER = /^(?:(?:DDN_)?NMBR\s*=|CALLER NUMBER:|FROM:|RING[;/]|\+CLIP:)\s*"?([^",]*)/;
const NAME = /^(?:NAME\s*=|CALLER NAME:)(.*)/;

/** The caller picks these words, so they keep nothing that a shell or a terminal would act on. */
const tame = (text: string): string =>
  text
    .replace(/[^\w .,:+/-]/g, '')
    .trim()
    .slice(0, 64);

export class Call {
  /** The modem has rung or connected. */
  isOn = false;
  /** What followed CONNECT, as in `33600/V42BIS`. */
  #connect: string | undefined;
  #number = '';
  #name = '';
  #report = '';

  get speed(): number | undefined {
    return Number(/\d{3,}/.exec(this.#connect ?? '')?.[0]) || undefined;
  }

  /** Takes each byte from the modem. What follows the CONNECT line is the caller's, and is not believed. */
  hear(byte: number): void {
    if (this.#connect !== undefined) return;
    const character = String.fromCharCode(byte & 0x7f);
    if (character === '\r' || character === '\n') this.endReport();
    else if (this.#report.length < MAX_REPORT_LENGTH) this.#report += character;
  }

  endReport(): void {
    const report = this.#report.trim();
    this.#report = '';
    const [connect, number, name] = [CONNECT, NUMBER, NAME].map((form) => form.exec(report)?.[1]);
    if (number !== undefined) this.#number = tame(number);
    if (name !== undefined) this.#name = tame(name);
    if (connect === undefined) return;
    this.#connect = tame(connect);
    this.isOn = true;
  }

  /** That call is over, or was none, and the next one must not be taken for them. */
  forget(): void {
    [this.isOn, this.#connect, this.#number, this.#name] = [false, undefined, '', ''];
  }

  /** The first three are mgetty's. */
  get environment(): Record<string, string> {
    const values = {
      CONNECT: this.#connect,
      CALLER_ID: this.#number,
      CALLER_NAME: this.#name,
      CONNECT_SPEED: this.speed?.toString(),
    };
    return Object.fromEntries(
      Object.entries(values).flatMap(([name, value]) => (value ? [[name, value]] : [])),
    );
  }

  /** As in `call from 5551234 (A SMITH), CONNECT 33600: login as operator`. */
  describe(outcome: string): string {
    const caller = [this.#number, this.#name && `(${this.#name})`].filter(Boolean).join(' ');
    const connect = this.#connect === undefined ? '' : `, CONNECT ${this.#connect}`.trimEnd();
    return `call${caller && ` from ${caller}`}${connect}: ${outcome}`;
  }
}
