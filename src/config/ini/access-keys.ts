// The server keys of gettyplex.ini that conserver.cf has in an access block: hosts and admins.
import type { AccessBlock, HostVerdict } from '../access';
import type { UserRule } from '../console';
import { HostListDraft } from '../conserver/hosts';
import type { Complain } from '../conserver/statements';
import type { Place } from '../diagnostic';
import { mayHaveKey } from './lost-lines';
import { parseUsers } from './values';

const HOSTS = 'NAME | ADDRESS[/BITS], ...';

// prettier-ignore
export const ACCESS_KEYS = {
  trusted: { argument: HOSTS, meaning: 'hosts whose users need no password, and which may use endpoints; the first match counts' },
  allowed: { argument: HOSTS, meaning: 'hosts whose users need a password' },
  rejected: { argument: HOSTS, meaning: 'hosts that are turned away' },
  admin: { argument: 'USERS', meaning: "who may reload and stop the server, and use this file's consoles" },
};

type AccessKey = keyof typeof ACCESS_KEYS;

const VERDICTS: readonly HostVerdict[] = ['trusted', 'allowed', 'rejected'];

// An address without a port, which only a host list has.
const NAMES_A_HOST = /(\d+(\.\d+){3}|::[\da-f]*)(?![:\]\da-f])/i;

export const isAccessKey = (name: string): name is AccessKey => Object.hasOwn(ACCESS_KEYS, name);

export class AccessKeys {
  readonly #hosts = new HostListDraft();
  /** Where the host list begins. */
  #hostsAt: Place | undefined;
  #admins: UserRule[] | 'unreadable' = [];

  /** Throws an `InputError`. */
  add(key: AccessKey, value: string, place: Place, complain: Complain): void {
    if (key !== 'admin') {
      this.#hostsAt ??= place;
      return this.#hosts.add(key, value, complain, place);
    }
    const rules = parseUsers(value).map((rule) => ({ ...rule, place }));
    if (this.#admins !== 'unreadable') this.#admins.push(...rules);
  }

  /** For a line that cannot be used. If it was meant for one of these keys, nobody gains by that. */
  lose(text: string, isServerLine: boolean, place: Place): void {
    if (mayHaveKey(text, 'admin', isServerLine)) this.#admins = 'unreadable';
    const verdict =
      VERDICTS.findLast((word) => mayHaveKey(text, word, isServerLine)) ??
      (isServerLine && NAMES_A_HOST.test(text) ? 'rejected' : undefined);
    if (!verdict) return;
    this.#hostsAt ??= place;
    this.#hosts.lose(verdict);
  }

  finish(): AccessBlock | undefined {
    const admins = this.#admins === 'unreadable' ? [] : this.#admins;
    const place = this.#hostsAt;
    if (!place && admins.length === 0) return undefined;
    const hosts = this.#hosts.finish();
    return { machine: '*', place, hosts, admins, limited: [], adminsOnly: !place };
  }
}
