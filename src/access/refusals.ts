// Writes refusals to the server's log, at a rate that no caller can raise.
import type { Journal } from '../os/journal';
import type { Caller, Way } from './caller';
import { originOf } from './guessing';
import { describeReason, type Reason } from './policy';
import { WAYS } from './ways';

/** Whoever is refused, as far as that is known. */
export type Refused = Pick<Caller, 'way'> & Partial<Pick<Caller, 'address' | 'user' | 'host'>>;

// Filters of the log know each way's own words for a host that the list keeps out.
const HOST_REFUSALS: Partial<Record<Way, string>> = {
  port: 'refused a connection from ADDRESS, which the host list rejects',
  http: 'refusing HTTP from ADDRESS: the host lists reject it',
  '9p': '9P from ADDRESS: refused, because it is not a trusted host',
  tcp: 'raw TCP client ADDRESS refused: it is not a trusted host',
  rfc2217: 'RFC 2217 client ADDRESS refused: it is not a trusted host',
};

export const MAX_LOGGED_NAME = 64;
const PERIOD_MS = 10_000;
const MAX_LINES = 100;
// So that one busy address cannot crowd out the others.
const MAX_LINES_OF_AN_ORIGIN = 30;

/** In each period a refusal is written once. Its repeats, and those past the limit, are counted. */
export class RefusalLog {
  readonly #repeats = new Map<string, number>();
  readonly #byOrigin = new Map<string, number>();
  #unwritten = 0;

  constructor(
    private readonly journal: () => Journal,
    private readonly periodMs = PERIOD_MS,
  ) {}

  host(way: Way, address: string, reason: Reason): void {
    const words = HOST_REFUSALS[way]?.replace('ADDRESS', address);
    if (words) this.#add(originOf(address), `${words}: ${describeReason(reason)}`);
    else this.caller({ way, address }, 'is refused', reason);
  }

  /** The address comes before the name, so that no name can stand in for it. */
  caller({ way, address, host, user }: Refused, outcome: string, reason: Reason): void {
    const from = address ?? host ?? 'localhost';
    const name = user?.slice(0, MAX_LOGGED_NAME) || 'the caller';
    const text = `${WAYS[way].title} from ${from}: ${name} ${outcome}: ${describeReason(reason)}`;
    this.#add(originOf(from), text);
  }

  #add(origin: string, text: string): void {
    if (this.#repeats.size === 0) setTimeout(() => this.#sumUp(), this.periodMs).unref();
    const repeats = this.#repeats.get(text);
    const fromOrigin = this.#byOrigin.get(origin) ?? 0;
    if (repeats !== undefined) {
      this.#repeats.set(text, repeats + 1);
    } else if (this.#repeats.size >= MAX_LINES || fromOrigin >= MAX_LINES_OF_AN_ORIGIN) {
      this.#unwritten++;
    } else {
      this.#repeats.set(text, 0);
      this.#byOrigin.set(origin, fromOrigin + 1);
      this.journal().error(text);
    }
  }

  #sumUp(): void {
    for (const [text, count] of this.#repeats)
      if (count > 0) this.journal().error(`${count} more of: ${text}`);
    if (this.#unwritten > 0)
      this.journal().error(`${this.#unwritten} more refusals, too many to list`);
    this.#repeats.clear();
    this.#byOrigin.clear();
    this.#unwritten = 0;
  }
}
