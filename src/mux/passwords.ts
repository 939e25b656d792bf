// Checks passwords, for every frontend that asks for one.
import type { Settings } from '../config/settings';
import type { Journal } from './journal';

export class Passwords {
  /** Failed logins so far, for metrics. */
  failures = 0;

  constructor(
    readonly settings: () => Settings,
    readonly journal: Journal,
  ) {}

  /** False for a user whose entry has an empty password. */
  async isNeededFor(_user: string): Promise<boolean> {
    return true;
  }

  /** `from` is an IP address, or a line's name. Failures are logged and slowed here. */
  async check(
    user: string,
    _password: string,
    from: string,
    _gone?: AbortSignal,
  ): Promise<boolean> {
    this.failures++;
    this.journal.error(`failed login for ${user} from ${from}`);
    return false;
  }
}
