// Telnet's option negotiation, kept free of loops in the manner of RFC 1143.
import { encodeCommand, VERB, type Verb } from './stream';

export const OPTION = { binary: 0, echo: 1, suppressGoAhead: 3, comPort: 44 } as const;

/** `ours` is what we do (WILL), `theirs` what the other end does (DO). */
export type Side = 'ours' | 'theirs';

const SAY = { ours: { yes: VERB.will, no: VERB.wont }, theirs: { yes: VERB.do, no: VERB.dont } };

/** Those that are not off. */
export type OptionStates = Record<Side, [number, 'asked' | 'on'][]>;

export class TelnetOptions {
  readonly #states: Record<Side, Map<number, 'asked' | 'on'>>;

  constructor(
    private readonly agreeable: Readonly<Record<Side, readonly number[]>>,
    private readonly send: (bytes: Buffer) => void,
    settled?: OptionStates,
  ) {
    this.#states = { ours: new Map(settled?.ours), theirs: new Map(settled?.theirs) };
  }

  get states(): OptionStates {
    return { ours: [...this.#states.ours], theirs: [...this.#states.theirs] };
  }

  state(side: Side, option: number): 'off' | 'asked' | 'on' {
    return this.#states[side].get(option) ?? 'off';
  }

  ask(side: Side, options: readonly number[]): void {
    const fresh = options.filter((option) => this.state(side, option) === 'off');
    for (const option of fresh) this.#states[side].set(option, 'asked');
    this.send(Buffer.concat(fresh.map((option) => encodeCommand(SAY[side].yes, option))));
  }

  receive(verb: Verb, option: number): void {
    const side = verb === VERB.do || verb === VERB.dont ? 'ours' : 'theirs';
    const wanted = verb === VERB.do || verb === VERB.will;
    const was = this.state(side, option);
    const on = wanted && this.agreeable[side].includes(option);
    if (on) this.#states[side].set(option, 'on');
    else this.#states[side].delete(option);
    // Only a request for a change is answered, never an answer.
    if (was === (wanted ? 'off' : 'on'))
      this.send(encodeCommand(SAY[side][on ? 'yes' : 'no'], option));
  }
}
