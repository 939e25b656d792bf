// Checks passwords, for every frontend that asks for one.
import { isIP } from 'node:net';
import { describeSystemError } from '../config/diagnostic';
import type { Credential } from '../config/passwd';
import type { Settings } from '../config/settings';
import { textToBytes } from '../config/source';
import { printable } from '../config/text';
import { Guessing } from './guessing';
import { plainAddress } from './hosts';
import type { Journal } from '../os/journal';
import { PasswordFileReader } from './password-file';
import { MAX_LOGGED_NAME } from './refusals';

const PAM_SERVICE = 'conserver';
// The limit of both crypt(3) and PAM.
export const MAX_PASSWORD_BYTES = 511;

async function verify(
  credential: Credential,
  user: string,
  password: Buffer,
  from: string,
  gone?: AbortSignal,
): Promise<boolean> {
  // C reads up to a NUL, so what it checked would not be what was given.
  if (printable(user) !== user || password.includes(0)) return false;
  if (password.length === 0 || password.length > MAX_PASSWORD_BYTES) return false;
  if (credential.kind === 'hash')
    return (await import('../os/crypt')).matchesHash(password, credential.hash);
  // A name that is not UTF-8 would reach PAM as another.
  if (credential.kind !== 'system' || /\p{Surrogate}/u.test(user)) return false;
  const place = isIP(from) ? { host: from } : { terminal: /^line:(.*)/.exec(from)?.[1] };
  const request = { service: PAM_SERVICE, user, password: password.toString('base64'), ...place };
  return (await import('../os/pam')).pamAccepts(request, gone);
}

export class Passwords {
  /** Failed logins so far, for metrics. */
  failures = 0;
  readonly #file: PasswordFileReader;
  readonly #guessing = new Guessing();

  constructor(
    settings: () => Settings,
    private readonly journal: Journal,
  ) {
    this.#file = new PasswordFileReader(settings, journal);
  }

  /** The user's entry as of `since` or later. Undefined if the file cannot be read. */
  credentialFor(user: string, since?: number): Promise<Credential | undefined> {
    return this.#file.credentialFor(user, since);
  }

  /** False for a user whose entry has an empty password. Such a user never passes `check`. */
  async isNeededFor(user: string): Promise<boolean> {
    return (await this.credentialFor(user))?.kind !== 'none';
  }

  /**
   * `from` is an IP address, `uid:NUMBER` or `line:NAME`. Failures are logged and slowed here.
   * A check that is still waiting its turn when `gone` fires is not made.
   */
  async check(user: string, password: string, from: string, gone?: AbortSignal): Promise<boolean> {
    const origin = plainAddress(from);
    const credential = (await this.credentialFor(user)) ?? { kind: 'locked' };
    const attempt = async (): Promise<boolean> => {
      const isRight = await verify(credential, user, textToBytes(password), origin, gone).catch(
        (error: unknown) => {
          this.journal.error(`cannot check a password: ${describeSystemError(error)}`);
          return false;
        },
      );
      if (!isRight) this.#logFailure(user, origin);
      return isRight;
    };
    return this.#guessing.judge(
      origin,
      credential.kind === 'system' ? 'pam' : 'file',
      attempt,
      gone,
    );
  }

  /** etc/fail2ban reads this line. The address comes first, where no name can stand in for it. */
  #logFailure(user: string, origin: string): void {
    this.failures++;
    const name = JSON.stringify(user.slice(0, MAX_LOGGED_NAME));
    this.journal.error(`authentication failure from ${origin} for user ${name}`);
  }
}
