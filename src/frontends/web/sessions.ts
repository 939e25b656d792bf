// Who is signed in, and for how long.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Access } from '../../access/access';
import type { Caller } from '../../access/caller';
import type { CallerState } from '../../access/review';

export interface SessionLimits {
  readonly lifeMs: number;
  /** With no request and no page open. */
  readonly idleMs: number;
  readonly perUser: number;
  readonly inAll: number;
}

export const SESSION_LIMITS: SessionLimits = {
  lifeMs: 12 * 3600_000,
  idleMs: 3600_000,
  perUser: 32,
  inAll: 4096,
};

export const newSecret = (): string => randomBytes(32).toString('base64url');
const digest = (secret: string): Buffer => createHash('sha256').update(secret).digest();

export function isSameSecret(given: string, secret: string): boolean {
  return timingSafeEqual(digest(given), digest(secret));
}

/** Someone who has shown who they are: for one request, or for a whole session. */
export interface Visitor {
  readonly caller: Caller;
  /** The console that a `limited` user has opened, who may not move on to another. */
  keptTo?: string;
  /** Fires when the session ends, or the caller is shown out. */
  readonly signal?: AbortSignal;
}

/** What a session is to the next program of this process. The cookie is not in it. */
export interface SessionState extends Pick<Session, 'key' | 'keptTo' | 'openedAt'> {
  readonly id: string;
  readonly caller: CallerState;
}

export class Session implements Visitor {
  keptTo?: string;
  readonly #ended = new AbortController();
  readonly signal = this.#ended.signal;
  readonly #idleTimer: NodeJS.Timeout;
  #sockets = 0;

  constructor(
    readonly caller: Caller,
    limits: SessionLimits,
    readonly key = newSecret(),
    readonly openedAt = Date.now(),
  ) {
    const lifeMs = Math.min(limits.lifeMs, openedAt + limits.lifeMs - Date.now());
    const lifeTimer = setTimeout(() => this.end(), Math.max(1, lifeMs)).unref();
    this.#idleTimer = setTimeout(() => this.#sockets > 0 || this.end(), limits.idleMs).unref();
    setMaxListeners(0, this.signal);
    this.signal.addEventListener('abort', () => [lifeTimer, this.#idleTimer].forEach(clearTimeout));
  }

  get sockets(): number {
    return this.#sockets;
  }

  touch(): void {
    if (!this.signal.aborted) this.#idleTimer.refresh();
  }

  /** The session is not idle until the result is called. */
  hold(): () => void {
    this.#sockets++;
    return () => {
      this.#sockets--;
      this.touch();
    };
  }

  end(): void {
    this.#ended.abort();
  }
}

export class Sessions {
  /** By a digest of the cookie, so that the time of a look-up tells nothing. Oldest first. */
  readonly #open = new Map<string, Session>();

  constructor(
    private readonly access: Pick<Access, 'hold' | 'stateOf' | 'resume'>,
    private readonly limits = SESSION_LIMITS,
  ) {}

  open(caller: Caller): { readonly cookie: string; readonly session: Session } {
    this.#makeRoom(caller.user);
    const cookie = newSecret();
    const session = new Session(caller, this.limits);
    this.#keep(digest(cookie).toString('hex'), session);
    return { cookie, session };
  }

  get states(): SessionState[] {
    return [...this.#open].flatMap(([id, { key, keptTo, openedAt, ...session }]) => {
      const caller = this.access.stateOf(session.caller);
      return caller ? { id, key, keptTo, openedAt, caller } : [];
    });
  }

  async resume({ id, key, keptTo, openedAt, ...state }: SessionState): Promise<void> {
    const caller = await this.access.resume(state.caller);
    if (caller.refusal) return;
    this.#keep(id, Object.assign(new Session(caller, this.limits, key, openedAt), { keptTo }));
  }

  find(cookie: string): Session | undefined {
    const session = this.#open.get(digest(cookie).toString('hex'));
    session?.touch();
    return session;
  }

  #keep(id: string, session: Session): void {
    this.#open.set(id, session);
    const release = this.access.hold(session.caller, { end: () => session.end() });
    session.signal.addEventListener('abort', () => {
      this.#open.delete(id);
      release();
    });
  }

  /** Whoever has the most sessions loses one, if possible one with no page open. */
  #makeRoom(user: string): void {
    const byUser = new Map<string, Session[]>();
    for (const session of this.#open.values()) {
      const { user: name } = session.caller;
      byUser.set(name, [...(byUser.get(name) ?? []), session]);
    }
    let crowd = byUser.get(user) ?? [];
    if (crowd.length < this.limits.perUser) {
      if (this.#open.size < this.limits.inAll) return;
      crowd = [...byUser.values()].reduce((a, b) => (b.length > a.length ? b : a));
    }
    (crowd.find(({ sockets }) => sockets === 0) ?? crowd[0])?.end();
  }
}
