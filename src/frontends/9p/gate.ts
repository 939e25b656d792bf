// Who calls over one 9P connection, and what they may open.
import type { Console } from '../../mux/console';
import type { Connection } from '../listeners';
import type { Site } from '../site';
import type { Caller, Right } from '../../access/caller';
import { findUser } from '../../os/accounts';
import { within } from '../../os/pacing';
import type { AttachRequest } from '../../wire/9p/messages';
import { Refusal } from './call';
import { labelOf } from './peers';

// Every reader of a console is sent the name.
const MAX_USER_LENGTH = 256;
const ACCOUNT_PATIENCE_MS = 5000;
// As Plan 9 calls someone without a name.
const NAMELESS = 'none';
// A client that keeps doing the wrong thing must not fill the server's log.
const MAX_REPORTS = 20;

async function claimedName({ user, uid }: AttachRequest): Promise<string | undefined> {
  if (uid === undefined) return user || undefined;
  const found = findUser(uid).catch(() => undefined);
  const account = await within(ACCOUNT_PATIENCE_MS, found, undefined);
  return account?.name ?? (uid === 0 ? 'root' : `#${uid}`);
}

export class Gate {
  readonly #label: string;
  readonly #reported = new Set<string>();

  constructor(
    private readonly site: Site,
    private readonly connection: Connection,
  ) {
    this.#label = `9P from ${labelOf(connection.peer)}`;
  }

  async identify(request: AttachRequest): Promise<Caller> {
    const { access } = this.site;
    const { peer } = this.connection;
    if ('address' in peer && !(await access.trusts(peer.address))) {
      this.report('refused, because it is not a trusted host');
      throw new Refusal('denied');
    }
    if (request.user.length > MAX_USER_LENGTH) throw new Refusal('invalid');
    const user = await claimedName(request);
    const caller = await access.identify(
      'uid' in peer
        ? { proof: 'kernel', uid: peer.uid, user }
        : { proof: 'trusted host', address: peer.address, user: user ?? NAMELESS },
    );
    this.connection.admit();
    return caller;
  }

  /** A mount lasts for months, so its callers' hosts and groups are looked at again. */
  async refresh(caller: Caller): Promise<Caller> {
    const current = await this.site.access.refresh(caller);
    if (!current) throw new Refusal('denied');
    return current;
  }

  /** Throws a `Refusal` unless the caller has that right, or more. */
  require(needed: Right, caller: Caller, console: Console): void {
    const right = console.spec.login && this.site.access.rightOf(caller, console.spec);
    if (right === 'write' || right === needed) return;
    this.report(`${caller.user} may not ${needed === 'write' ? 'write' : 'read'} ${console.name}`);
    throw new Refusal('denied');
  }

  /** An error carries no details to a 9P client, so they go to the server's log, each once. */
  report(text: string): void {
    if (this.#reported.has(text)) return;
    if (this.#reported.size >= MAX_REPORTS) return this.trace(text);
    this.#reported.add(text);
    this.site.journal.info(`${this.#label}: ${text}`);
  }

  trace(text: string): void {
    this.site.journal.detail(`${this.#label}: ${text}`);
  }
}
