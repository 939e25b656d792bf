// Who calls over one 9P connection, and what they may open.
import type { Console } from '../../mux/console';
import { type Connection, peerName } from '../listeners';
import type { Site } from '../site';
import type { Caller, Right } from '../../access/caller';
import { findUser } from '../../os/accounts';
import { within } from '../../os/pacing';
import type { AttachRequest } from '../../wire/9p/messages';
import { NinepError } from './pending-request';
import { Once } from '../../os/once';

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
  readonly #reported = new Once();
  #reports = 0;

  constructor(
    private readonly site: Site,
    private readonly connection: Connection,
  ) {
    this.#label = `9P from ${peerName(connection.peer)}`;
  }

  async identify(request: AttachRequest): Promise<Caller> {
    const { access } = this.site;
    const { peer } = this.connection;
    if ('address' in peer && (await access.admitHost('9p', peer.address)) === 'rejected')
      throw new NinepError('denied');
    if (request.user.length > MAX_USER_LENGTH) throw new NinepError('invalid');
    const user = await claimedName(request);
    const caller = await access.identify(
      'uid' in peer
        ? { way: '9p', proof: 'kernel', uid: peer.uid, user }
        : { way: '9p', proof: 'trusted host', address: peer.address, user: user ?? NAMELESS },
    );
    if (caller.refusal) throw new NinepError('denied');
    this.connection.admit();
    return caller;
  }

  /**
   * A mount lasts for months and cannot dial again, so one that is shown out stays connected, and
   * is refused everything for as long as the rules say so.
   */
  async catchUp(caller: Caller): Promise<void> {
    await this.site.access.catchUp(caller);
    if (caller.refusal) throw new NinepError('denied');
  }

  /** Throws a `NinepError` unless the caller has that right, or more. */
  require(needed: Right, caller: Caller, console: Console): void {
    if (!this.site.access.permits(caller, console.spec, needed)) throw new NinepError('denied');
  }

  /** An error carries no details to a 9P client, so they go to the server's log, each once. */
  report(text: string): void {
    if (!this.#reported.isNew(text)) return;
    if (++this.#reports > MAX_REPORTS) return this.trace(text);
    this.site.journal.info(`${this.#label}: ${text}`);
  }

  trace(text: string): void {
    this.site.journal.detail(`${this.#label}: ${text}`);
  }
}
