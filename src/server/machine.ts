// Decides which `master`, `config` and `access` names mean this machine, without waiting for DNS.
import { isIP, SocketAddress } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { describeSystemError } from '../config/diagnostic';
import { addressesOf, isLoopback, plainAddress } from '../access/hosts';
import type { Journal } from '../os/journal';
import { Backoff } from '../os/pacing';

const canonical = (address: string): string =>
  plainAddress(
    new SocketAddress({
      address: plainAddress(address),
      family: isIP(plainAddress(address)) === 6 ? 'ipv6' : 'ipv4',
    }).address,
  );

function interfaceAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap(
      (list) => list?.map(({ address }) => address) ?? [],
    );
  } catch {
    // A sandbox may forbid asking; loopback and the host name still count.
    return [];
  }
}

export class Machine {
  readonly #verdicts = new Map<string, boolean>();
  readonly #asking = new Map<string, Promise<void>>();
  readonly #timers = new Set<NodeJS.Timeout>();
  #listening: readonly string[] = [];
  #interfaces = interfaceAddresses();

  /**
   * `onAnswer` is called when a name that was unknown, or has changed, is decided.
   * Without it nothing is looked up, and such names stay unknown.
   */
  constructor(
    private readonly journal: Journal,
    private readonly onAnswer?: () => void,
  ) {}

  /** With `-M`, several servers can share a machine and a file: each is the address it listens on. */
  async listenOn(host: string | undefined): Promise<void> {
    const addresses =
      host === undefined ? [] : isIP(host) ? [host] : await addressesOf(host).catch(() => []);
    this.#listening = addresses
      .map(canonical)
      .filter((address) => address !== '0.0.0.0' && address !== '::');
  }

  /** Undefined until the resolver has answered. */
  isMe(given: string): boolean | undefined {
    const known = this.#verdicts.get(given);
    if (known !== undefined) return known;
    const verdict = this.#withoutResolver(given.toLowerCase());
    if (verdict !== undefined) this.#verdicts.set(given, verdict);
    else if (this.onAnswer && !this.#asking.has(given))
      this.#ask(given, new Backoff(1000, 60_000), true);
    return verdict;
  }

  /** Resolves once the first look-up of the name is over, answered or not. */
  async asked(name: string): Promise<void> {
    await this.#asking.get(name);
  }

  /** Looks at every name again. Until a look-up answers, its last verdict stands. */
  refresh(): void {
    this.#interfaces = interfaceAddresses();
    for (const name of [...this.#verdicts.keys()]) {
      if (this.#withoutResolver(name.toLowerCase()) !== undefined) this.#verdicts.delete(name);
      else this.#ask(name, undefined, false);
    }
  }

  close(): void {
    for (const timer of this.#timers) clearTimeout(timer);
  }

  #withoutResolver(name: string): boolean | undefined {
    const own = hostname().toLowerCase();
    if (name === '*' || name === own || name === own.split('.')[0]) return true;
    if (name === 'localhost') return this.#isMine('127.0.0.1') || this.#isMine('::1');
    return isIP(name) ? this.#isMine(name) : undefined;
  }

  #isMine(given: string): boolean {
    const address = canonical(given);
    if (this.#listening.length === 0)
      return isLoopback(address) || this.#interfaces.includes(address);
    return (
      this.#listening.includes(address) ||
      (isLoopback(address) && !this.#listening.some(isLoopback))
    );
  }

  #ask(name: string, retry: Backoff | undefined, first: boolean): void {
    const decide = (addresses: string[]): void => {
      const verdict = addresses.some((address) => this.#isMine(address));
      if (addresses.length === 0 && !this.#verdicts.has(name))
        this.journal.error(`there is no host "${name}"`);
      if (this.#verdicts.get(name) === verdict) return;
      this.#verdicts.set(name, verdict);
      this.onAnswer?.();
    };
    const askAgain = (error: unknown): void => {
      if (first)
        this.journal.error(
          `cannot look up "${name}", and will keep trying: ${describeSystemError(error)}`,
        );
      if (!retry) return;
      const timer = setTimeout(() => {
        this.#timers.delete(timer);
        this.#ask(name, retry, false);
      }, retry.next());
      this.#timers.add(timer);
    };
    const asking = addressesOf(name).then(decide, askAgain);
    if (first) this.#asking.set(name, asking);
  }
}
