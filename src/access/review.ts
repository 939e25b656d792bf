// Judges those who are connected again, by the code that let them in.
import type { ConsoleSpec } from '../config/console';
import type { Admission, Evidence, Refusal } from './admission';
import type { Caller, Right } from './caller';
import type { Directory } from './directory';
import { describeReason, type Reason } from './policy';
import { judgeRight, lackOfRight } from './rights';
import type { Arrival } from './ways';

/** What a caller has open, other than an attachment. */
export interface Holder {
  /** Asked if the caller still gets in. */
  allowed?(): boolean;
  /** Called once, when the caller may no longer have it. */
  end(reason: string): void;
}

interface Attached {
  readonly caller: Caller;
  readonly right: Right;
  /** Without a right, the viewer is shown out. */
  setRight(right: Right | undefined): void;
}

/** A console, as far as the judge needs it. */
export interface Occupied {
  readonly spec: ConsoleSpec;
  readonly attachments: readonly Attached[];
}

interface Host {
  consoles(): readonly Occupied[];
  logShownOut(caller: Caller, reason: Reason): void;
}

interface Case {
  readonly evidence: Arrival & Evidence;
  /** As given, where `Caller.user` is made fit to show. */
  readonly user: string;
  /** When the last judgement began. */
  since: number;
  judged: Promise<void>;
  /** It rests on an answer that is old or missing. */
  unsure: boolean;
}

/** A caller as the next program of this process needs them, to judge them again. */
export interface CallerState extends Pick<Case, 'evidence' | 'user'> {
  readonly caller: Omit<Caller, 'groups'>;
  readonly groups: [string, boolean][];
}

/** What is asked for again although the rules are the same. */
type Afresh = 'files' | 'everything';

// How soon a token's removal or end is noticed, and an answer that came late.
const FOLLOW_UP_MS = 1000;
const RANKS = [undefined, 'watch', 'write'] as const;

export class Review {
  readonly #cases = new WeakMap<Caller, Case>();
  readonly #holders = new Map<Caller, Set<Holder>>();
  #changedAt = -Infinity;
  #isFollowUpDue = false;

  constructor(
    private readonly admission: Admission,
    private readonly directory: Directory,
    private readonly host: Host,
  ) {}

  rulesChanged(): void {
    this.#changedAt = performance.now();
  }

  /** The first judgement, in which any doubt counts against the caller. */
  async enrol(
    caller: Caller,
    evidence: Case['evidence'],
    user: string,
  ): Promise<Refusal | undefined> {
    const known = { evidence, user, since: 0, judged: Promise.resolve(), unsure: false };
    this.#cases.set(caller, known);
    let refusal;
    do refusal = await this.#judge(caller, known, (known.since = performance.now()));
    while (known.since < this.#changedAt);
    caller.refusal = refusal && describeReason(refusal);
    if (known.unsure) this.#followUpSoon();
    return refusal;
  }

  stateOf(caller: Caller): CallerState | undefined {
    const known = this.#cases.get(caller);
    return (
      known && { caller, groups: [...caller.groups], evidence: known.evidence, user: known.user }
    );
  }

  /** They count as let in, and are judged as after a reload. */
  async resume({ evidence, user, ...state }: CallerState): Promise<Caller> {
    const caller = { ...state.caller, groups: new Map(state.groups) };
    const judged = Promise.resolve();
    this.#cases.set(caller, { evidence, user, since: -Infinity, judged, unsure: false });
    await this.catchUp(caller);
    if (this.#needsFollowUp(caller)) this.#followUpSoon();
    return caller;
  }

  /** A slow directory throws out nobody who was let in. */
  async catchUp(caller: Caller, afresh?: Afresh): Promise<void> {
    const known = this.#cases.get(caller);
    if (!known) return;
    const since = afresh ? performance.now() : -Infinity;
    const judgeAgain = async (): Promise<void> => {
      const groupsSince = afresh === 'everything' ? known.since : this.#changedAt;
      const refusal = await this.#judge(caller, known, groupsSince);
      if (refusal?.unsure) return;
      if (refusal && !caller.refusal) this.host.logShownOut(caller, refusal);
      caller.refusal = refusal && describeReason(refusal);
    };
    do {
      const wanted = Math.max(since, this.#changedAt);
      if (known.since < wanted) {
        known.since = wanted;
        known.judged = known.judged.then(judgeAgain);
      }
      await known.judged;
    } while (known.since < this.#changedAt);
  }

  hold(caller: Caller, holder: Holder): () => void {
    this.#holders.set(caller, (this.#holders.get(caller) ?? new Set()).add(holder));
    // The rules may have changed since the caller was let in.
    void this.catchUp(caller).then(() => this.#endUnallowed(caller));
    if (caller.proof === 'token') this.#followUpSoon();
    return () => this.#release(caller, holder);
  }

  /** Each caller is dealt with as soon as their own answers are there. */
  async run(afresh?: Afresh, wanted: (caller: Caller) => boolean = () => true): Promise<void> {
    const places = new Map<Caller, Occupied[]>([...this.#holders.keys()].map((one) => [one, []]));
    for (const console of this.host.consoles())
      for (const { caller } of console.attachments)
        if (!places.get(caller)?.push(console)) places.set(caller, [console]);
    const review = async (caller: Caller): Promise<void> => {
      await this.catchUp(caller, afresh);
      for (const { spec, attachments } of places.get(caller) ?? [])
        for (const one of attachments) if (one.caller === caller) this.#adjust(one, spec);
      this.#endUnallowed(caller);
      if (this.#needsFollowUp(caller)) this.#followUpSoon();
    };
    await Promise.all([...places.keys()].filter(wanted).map(review));
  }

  async #judge(caller: Caller, known: Case, groupsSince: number): Promise<Refusal | undefined> {
    const named = caller.proof === 'endpoint' ? [] : this.admission.policy.groups;
    const [refusal, { groups, unsure }] = await Promise.all([
      this.admission.refusalOf(known.evidence, known.since),
      this.directory.membership(known.user, named, groupsSince),
    ]);
    caller.groups = unsure ? new Map([...caller.groups, ...groups]) : groups;
    known.unsure = unsure || refusal?.unsure === true;
    return refusal;
  }

  /** While groups are not known, a viewer keeps any right that they may turn out to have. */
  #adjust(attached: Attached, spec: ConsoleSpec): void {
    const { caller } = attached;
    const { policy } = this.admission;
    const [least = 0, most = 0] = (['strict', 'lenient'] as const).map((leaning) =>
      spec.login ? RANKS.indexOf(judgeRight(caller, spec, policy, leaning).right) : 0,
    );
    const right = RANKS[Math.min(most, Math.max(least, RANKS.indexOf(attached.right)))];
    const lack = !right && !caller.refusal && lackOfRight(caller, spec, policy, 'watch');
    if (lack)
      this.host.logShownOut(caller, { ...lack, why: `may not read ${spec.name}: ${lack.why}` });
    if (right !== attached.right) attached.setRight(right);
  }

  #endUnallowed(caller: Caller): void {
    const isUnsure = this.admission.policy.groups.some((name) => !caller.groups.has(name));
    for (const holder of this.#holders.get(caller) ?? []) {
      if (!caller.refusal && (isUnsure || holder.allowed?.() !== false)) continue;
      this.#release(caller, holder);
      holder.end(caller.refusal ? 'you may no longer connect' : 'you may no longer see this');
    }
  }

  #release(caller: Caller, holder: Holder): void {
    const holders = this.#holders.get(caller);
    if (holders?.delete(holder) && holders.size === 0) this.#holders.delete(caller);
  }

  readonly #needsFollowUp = (caller: Caller): boolean =>
    !caller.refusal && (caller.proof === 'token' || this.#cases.get(caller)?.unsure === true);

  #followUpSoon(): void {
    if (this.#isFollowUpDue) return;
    this.#isFollowUpDue = true;
    setTimeout(() => {
      this.#isFollowUpDue = false;
      void this.run('files', this.#needsFollowUp);
    }, FOLLOW_UP_MS).unref();
  }
}
