// May this caller, arriving this way, get in? Asked at the login, and again whenever rules change.
import { isDeepStrictEqual } from 'node:util';
import type { Credential } from '../config/passwd';
import type { Settings } from '../config/settings';
import { DEFAULT_TOKEN_FILE, hasExpired, parseTokens } from '../config/tokens';
import type { TokenFile, TokenRecord } from '../config/tokens';
import type { Journal } from '../os/journal';
import type { Way } from './caller';
import type { Certificates } from './certificates';
import type { Directory } from './directory';
import { HostList, type HostRuling } from './host-list';
import { isLoopback } from './hosts';
import type { Passwords } from './passwords';
import { NO_POLICY, type Policy, type Reason } from './policy';
import { SecretFile } from './secret-file';
import { lackOfTls, onWay, WAYS, type Arrival } from './ways';

/** What the judge reads of the server. A reload replaces the first two. */
export interface Rules {
  readonly settings: Settings;
  readonly certificates: Certificates;
  readonly passwords: Pick<Passwords, 'credentialFor'>;
  readonly journal: Journal;
}

/** What a caller has shown. */
export type Evidence =
  /** `credential` is the entry that the password was checked against. */
  | { readonly proof: 'password'; readonly user: string; readonly credential?: Credential }
  | { readonly proof: 'trusted host'; readonly user: string }
  | { readonly proof: 'token'; readonly sha256: string }
  | { readonly proof: 'kernel' | 'endpoint' };

export interface Refusal extends Reason {
  /** It rests on something that could not be looked up or read. */
  readonly unsure?: boolean | undefined;
}

export class Admission {
  policy: Policy = NO_POLICY;
  #tokens: SecretFile<TokenFile> | undefined;

  constructor(
    private readonly rules: Rules,
    private readonly directory: Directory,
  ) {}

  get hostList(): HostList {
    return new HostList(this.policy.hosts, this.directory, this.rules.settings.trustDomains);
  }

  async judgeHost(way: Way, address: string): Promise<HostRuling> {
    const { defaultAccess, config } = this.rules.settings;
    const isConserver = config !== undefined;
    if (!this.policy.hasBlocks && defaultAccess === undefined) {
      const verdict = WAYS[way].unlisted[isLoopback(address) ? 'loopback' : 'remote'];
      const why = isConserver
        ? 'there is no access block'
        : 'no trusted, allowed or rejected key makes a host list';
      return { verdict, why };
    }
    const verdict = defaultAccess ?? 'rejected';
    const why = `"${isConserver ? 'defaultaccess' : 'default-access ='} ${verdict}", as no entry names the host`;
    const place = this.policy.defaultPlace;
    return onWay(way, await this.hostList.judge(address, { verdict, why, place }));
  }

  /** Undefined if they get in. Files are taken as of `since` or later. */
  async refusalOf(caller: Arrival & Evidence, since: number): Promise<Refusal | undefined> {
    const { way, address } = caller;
    const host = address === undefined ? undefined : await this.judgeHost(way, address);
    if (host?.verdict === 'rejected') return host;
    const lack = lackOfTls(caller, this.rules.settings, this.rules.certificates);
    if (lack) return { why: lack };
    if (caller.proof === 'token') {
      const token = await this.findToken(caller.sha256, since);
      return 'why' in token ? token : undefined;
    }
    if (caller.proof !== 'password' && caller.proof !== 'trusted host') return undefined;
    // A web page can reach HTTP from a trusted host too, so that always takes a password.
    if (host?.verdict === 'trusted' && way !== 'http') return undefined;

    const entry = await this.rules.passwords.credentialFor(caller.user, since);
    if (!entry)
      return { why: 'the password file cannot be read', unsure: caller.proof === 'password' };
    if (entry.kind === 'none' && way === 'port') return undefined;
    if (caller.proof === 'trusted host')
      return { ...host, why: `a password is needed by ${host?.why}` };
    if (isDeepStrictEqual(entry, caller.credential)) return undefined;
    return { why: "the user's entry in the password file has changed" };
  }

  async findToken(sha256: string, since: number): Promise<TokenRecord | Refusal> {
    const { tokenFile = DEFAULT_TOKEN_FILE } = this.rules.settings;
    this.#tokens ??= new SecretFile('token', parseTokens, this.rules.journal);
    const file = await this.#tokens.read(tokenFile, since);
    if (typeof file === 'string') return { why: `the token file ${tokenFile} is ${file}` };
    // The time that this takes tells of hashes only, from which no token can be worked out.
    const token = file.tokens.find((one) => one.sha256 === sha256);
    if (!token) return { why: `the token is not in ${tokenFile}` };
    if (!hasExpired(token)) return token;
    const place = { file: tokenFile, line: token.line, column: 1 };
    return { why: `token ${token.id} expired at ${token.expires}`, place };
  }
}
