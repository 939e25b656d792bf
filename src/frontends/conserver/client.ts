// A connection before and after its login, and the rules that it is held to at each step.
import { lackOfTls, type Arrival } from '../../access/ways';
import type { Connection } from '../listeners';
import type { Site } from '../site';
import type { Caller } from '../../access/caller';
import type { ClientWire } from './client-wire';
import type { Encryption } from './tls';

export const HOST_REFUSED = 'access from your host refused';

export interface AcceptedClient {
  readonly site: Site;
  readonly wire: ClientWire;
  readonly connection: Connection;
  readonly encryption: Encryption;
  /** The server's TCP port, or 0 without one. */
  readonly port: number;
}

export interface Login {
  readonly caller: Caller;
  readonly arrival: Arrival;
}

/** The protocol's words for someone whom the judge has refused. */
export function refusalFor({ site }: AcceptedClient, { caller, arrival }: Login): string {
  const lack = lackOfTls(arrival, site.settings, site.certificates);
  return lack ?? (caller.proof === 'token' ? 'invalid token' : HOST_REFUSED);
}

/** Dismisses a local user who has given a command that is a getty's. */
export function refuseForOwners(
  accepted: AcceptedClient,
  uid: number,
  command: string,
  reply: string,
): never {
  const why = `"${command}" is for root and the server's own user`;
  accepted.site.access.refuse({ way: 'socket', host: `uid:${uid}` }, { why });
  return accepted.wire.dismiss(reply);
}

/** Splits `word argument`; conserver also takes a colon between them. */
export function parseCommand(line: string): [word: string, argument: string] {
  const end = line.search(/[ :]/);
  return end < 0 ? [line, ''] : [line.slice(0, end), line.slice(end + 1).trim()];
}

export class LoggedInClient {
  readonly site: Site;
  readonly wire: ClientWire;
  readonly port: number;
  readonly caller: Caller;

  constructor(
    readonly accepted: AcceptedClient,
    private readonly login: Login,
  ) {
    ({ site: this.site, wire: this.wire, port: this.port } = accepted);
    this.caller = login.caller;
  }

  get isLocal(): boolean {
    return 'uid' in this.accepted.connection.peer;
  }

  /** Waits for the verdict of a reload that is under way, and dismisses one who no longer gets in. */
  async catchUp(): Promise<void> {
    await this.site.access.catchUp(this.caller);
    if (this.caller.refusal) this.wire.dismiss(refusalFor(this.accepted, this.login));
  }
}
