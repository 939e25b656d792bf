// The one judge: may this caller, arriving this way, do this to that console?
import type { HostVerdict } from '../config/access';
import type { ConsoleSpec } from '../config/console';
import { printable } from '../config/text';
import { within } from '../os/pacing';
import { Admission, type Evidence, type Rules } from './admission';
import type { Caller, Right, Way } from './caller';
import { Directory } from './directory';
import type { Ipv6Scope } from './host-list';
import { plainAddress } from './hosts';
import type { Policy, Reason } from './policy';
import { RefusalLog, type Refused } from './refusals';
import { Review, type CallerState, type Holder, type Occupied } from './review';
import { isAdmin, isLimited, judgeRight, lackOfRight, lackOfRightToPast } from './rights';
import { SharedLogs } from './shared-logs';
import type { Arrival } from './ways';

/** What a frontend has established about a caller. */
export type Claim = Arrival &
  (
    | { readonly proof: 'password'; readonly user: string; readonly host?: string }
    | { readonly proof: 'trusted host'; readonly user: string }
    /** Not yet checked: if it is no good, the caller has a `refusal`. */
    | { readonly proof: 'token'; readonly token: string }
    /** `user` is for an owner who acts for someone else; anyone else is who the uid says. */
    | { readonly proof: 'kernel'; readonly uid: number; readonly user?: string | undefined }
    | { readonly proof: 'endpoint'; readonly watchOnly?: boolean }
  );

// A caller's host name is only for show, so nobody waits long for it.
const REVERSE_PATIENCE_MS = 500;
const DEEDS = { write: 'write', watch: 'read', past: 'read the past of' };

interface Judged extends Rules {
  readonly consoles: { readonly all: readonly Occupied[] };
  readonly logFiles: Pick<SharedLogs, 'links'>;
}

export function isOwner(uid: number): boolean {
  return uid === 0 || uid === process.geteuid?.();
}

export class Access {
  readonly #admission: Admission;
  readonly #review: Review;
  readonly #logs = new WeakMap<readonly Occupied[], SharedLogs>();
  readonly #refusals = new RefusalLog(() => this.site.journal);

  /** Nothing of `site` is read before the first question. */
  constructor(
    private readonly site: Judged,
    private readonly directory = new Directory(),
  ) {
    this.#admission = new Admission(site, directory);
    this.#review = new Review(this.#admission, directory, {
      consoles: () => site.consoles.all,
      logShownOut: (caller, reason) => this.#refusals.caller(caller, 'is shown out', reason),
    });
  }

  get policy(): Policy {
    return this.#admission.policy;
  }

  /** Holds for newcomers at once. `review` holds everyone else to it. */
  set policy(policy: Policy) {
    this.#admission.policy = policy;
    this.directory.outdate();
    this.#review.rulesChanged();
  }

  /** The host list's word on a connection. A refusal is logged. */
  async admitHost(way: Way, given: string): Promise<HostVerdict> {
    const address = plainAddress(given);
    const ruling = await this.#admission.judgeHost(way, address);
    if (ruling.verdict === 'rejected') this.#refusals.host(way, address, ruling);
    return ruling.verdict;
  }

  ipv6Scope(): Promise<Ipv6Scope> {
    return this.#admission.hostList.ipv6Scope();
  }

  /** The caller has a `refusal`, which is logged, if they do not get in. */
  async identify(claim: Claim): Promise<Caller> {
    const { way, proof, tls } = claim;
    const address = claim.address === undefined ? undefined : plainAddress(claim.address);
    const [{ user, evidence, ...more }, host] = await Promise.all([
      this.#examine(claim),
      ('host' in claim && claim.host) || this.#hostName(address),
    ]);
    const caller: Caller = {
      // Dropping a control character could turn the name into someone else's.
      user: [...user].map((one) => (printable(one) === one ? one : '?')).join(''),
      host: printable(host),
      way,
      address,
      proof,
      owner: false,
      confined: way === 'dial-in',
      groups: new Map(),
      ...more,
    };
    const refusal = await this.#review.enrol(caller, { way, address, tls, ...evidence }, user);
    if (refusal && proof === 'endpoint' && address) this.#refusals.host(way, address, refusal);
    else if (refusal) this.refuse(caller, refusal);
    return caller;
  }

  /** Undefined for someone whom this judge has not let in. */
  stateOf(caller: Caller): CallerState | undefined {
    return caller.refusal ? undefined : this.#review.stateOf(caller);
  }

  /** As `identify`, for a caller whom the program before has handed over. */
  async resume(state: CallerState): Promise<Caller> {
    const chain = state.evidence.tls?.chain;
    const tls = chain && (await import('./client-certificate')).tlsWith(chain);
    return this.#review.resume({ ...state, evidence: { ...state.evidence, tls } });
  }

  /** For lists: nothing is logged, and a console that takes no logins still shows its right. */
  rightOf(caller: Caller, spec: ConsoleSpec): Right | undefined {
    return judgeRight(caller, spec, this.policy).right;
  }

  /** For any replay, log, history or search. Nothing is logged. */
  mayReadPast(caller: Caller, spec: ConsoleSpec): boolean {
    return !this.#lack(caller, spec, 'past');
  }

  /** For what a caller sets out to do. A refusal is logged. */
  permits(caller: Caller, spec: ConsoleSpec, deed: Right | 'past'): boolean {
    const lack = this.#lack(caller, spec, deed);
    if (lack) this.#refusals.caller(caller, `may not ${DEEDS[deed]} ${spec.name}`, lack);
    return !lack;
  }

  /** As `rightOf`, for someone who sets out to attach. A refusal is logged. */
  rightToAttach(caller: Caller, spec: ConsoleSpec): Right | undefined {
    this.permits(caller, spec, 'watch');
    return this.rightOf(caller, spec);
  }

  /** A token never runs the server, whoever it stands for. */
  isAdmin(caller: Caller): boolean {
    return caller.proof !== 'token' && isAdmin(caller, this.policy);
  }

  isLimited(caller: Caller): boolean {
    return isLimited(caller, this.policy);
  }

  /** Logs a refusal. Frontends call it for those that are their protocol's own. */
  refuse(refused: Refused, reason: Reason): void {
    this.#refusals.caller(refused, 'is refused', reason);
  }

  /** Has something other than an attachment judged again on each change, until the result is called. */
  hold(caller: Caller, holder: Holder): () => void {
    return this.#review.hold(caller, holder);
  }

  /** Resolves when the caller has been judged under the present rules. */
  catchUp(caller: Caller): Promise<void> {
    return this.#review.catchUp(caller);
  }

  /** As `catchUp`, and asks again for groups and files even if the rules are the same. */
  refresh(caller: Caller): Promise<void> {
    return this.#review.catchUp(caller, 'everything');
  }

  /** Holds everyone who is connected to the present rules. */
  review(): Promise<void> {
    return this.#review.run();
  }

  #lack(caller: Caller, spec: ConsoleSpec, deed: Right | 'past'): Reason | undefined {
    if (deed !== 'past') return lackOfRight(caller, spec, this.policy, deed);
    const { all } = this.site.consoles;
    const { links } = this.site.logFiles;
    let logs = this.#logs.get(all);
    if (logs?.links !== links) {
      logs = new SharedLogs(
        all.map((console) => console.spec),
        links,
        this.site.settings.unifiedLog,
      );
      this.#logs.set(all, logs);
    }
    return lackOfRightToPast(caller, spec, this.policy, logs);
  }

  async #examine(
    claim: Claim,
  ): Promise<{ user: string; evidence: Evidence } & Partial<Pick<Caller, 'owner' | 'narrowing'>>> {
    const { proof } = claim;
    if (proof === 'endpoint') {
      const narrowing = claim.watchOnly ? { watchOnly: true } : undefined;
      return { user: claim.way, narrowing, evidence: { proof } };
    }
    if (proof === 'kernel') {
      const own = await this.directory.userNameOf(claim.uid);
      const user = isOwner(claim.uid) ? (claim.user ?? own) : own;
      return { user, owner: isOwner(claim.uid) && user === own, evidence: { proof } };
    }
    if (proof === 'token') {
      const { hashOfToken } = await import('./token-secret');
      const evidence = { proof, sha256: hashOfToken(claim.token) };
      const token = await this.#admission.findToken(evidence.sha256, performance.now());
      if ('why' in token) return { user: '', evidence };
      const { watch: watchOnly = false, consoles } = token;
      const narrowing = watchOnly || consoles ? { watchOnly, consoles } : undefined;
      return { user: token.user, narrowing, evidence };
    }
    const { user } = claim;
    if (proof === 'trusted host') return { user, evidence: { proof, user } };
    // From what was last read, which is what the password was checked against.
    const credential = await this.site.passwords.credentialFor(user, -Infinity);
    return { user, evidence: { proof, user, credential } };
  }

  async #hostName(address: string | undefined): Promise<string> {
    if (address === undefined || !this.site.settings.logHostnames) return address ?? 'localhost';
    const answer = await within(
      REVERSE_PATIENCE_MS,
      this.directory.reverseNameOf(address),
      undefined,
    );
    return answer?.value ?? address;
  }
}
