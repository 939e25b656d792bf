// A connection before and after its login, and the rules that it is held to at each step.
import type { TLSSocket } from 'node:tls';
import type { Policy } from '../../access/access';
import type { Connection } from '../listeners';
import type { Site } from '../site';
import type { Caller } from '../../access/caller';
import type { Peer } from './peer';
import type { Encryption } from './tls';

export const HOST_REFUSED = 'access from your host refused';

export interface Visit {
  readonly site: Site;
  readonly peer: Peer;
  readonly connection: Connection;
  readonly encryption: Encryption;
  /** The server's TCP port, or 0 without one. */
  readonly port: number;
}

export interface Login {
  readonly caller: Caller;
  readonly tls: TLSSocket | undefined;
  /** The rules under which the login began. */
  readonly policy: Policy;
}

/** The refusal, if the site asks for more TLS than a connection has. */
export function lackOfTls({ site, connection }: Visit, tls?: TLSSocket): string | undefined {
  const { requireTls, requireClientCertificate } = site.settings;
  if ('uid' in connection.peer) return undefined;
  if (!tls) return requireTls || requireClientCertificate ? 'encryption required' : undefined;
  const isProven = tls.authorized && tls.getPeerX509Certificate() !== undefined;
  return requireClientCertificate && !isProven ? 'valid client certificate required' : undefined;
}

/** Splits `word argument`; conserver also takes a colon between them. */
export function parseCommand(line: string): [word: string, argument: string] {
  const end = line.search(/[ :]/);
  return end < 0 ? [line, ''] : [line.slice(0, end), line.slice(end + 1).trim()];
}

export class Client {
  readonly site: Site;
  readonly peer: Peer;
  readonly port: number;
  caller: Caller;
  #policy: Policy;

  constructor(
    readonly visit: Visit,
    private readonly login: Login,
  ) {
    ({ site: this.site, peer: this.peer, port: this.port } = visit);
    this.caller = login.caller;
    this.#policy = login.policy;
  }

  get isLocal(): boolean {
    return 'uid' in this.visit.connection.peer;
  }

  /** Holds the caller to the rules of the last reload, and dismisses one who no longer gets in. */
  async refresh(): Promise<void> {
    const { access } = this.site;
    while (this.#policy !== access.policy) {
      this.#policy = access.policy;
      this.caller = (await access.refresh(this.caller)) ?? this.peer.dismiss(HOST_REFUSED);
      const lack = lackOfTls(this.visit, this.login.tls);
      if (lack) this.peer.dismiss(lack);
    }
  }
}
