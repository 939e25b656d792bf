// Host lists of access blocks, and what a mistake in one leaves of it.
import { isIPv4, isIPv6 } from 'node:net';
import type { HostPattern, HostRule, HostVerdict } from '../access';
import type { Place } from '../diagnostic';
import { placeOf, quote } from '../report';
import type { Complain } from './statements';
import { splitList } from './values';

const HOST_NAME = /^(?!0x[\da-f.x]*$|\d+\.\d+\.\d+\.[^.]*$)(?=.*[a-z])\.?\w[\w.-]{0,252}$/i;

function network(address: string, prefixLength: number): HostPattern {
  return { kind: 'network', address, prefixLength };
}

function rejecting(networks: readonly string[]): readonly HostRule[] {
  return networks.map((text) => {
    const [address = '', length] = text.split('/');
    return { verdict: 'rejected', pattern: network(address, Number(length)), standIn: true };
  });
}

export const REJECT_ALL = rejecting(['0.0.0.0/0', '::/0']);

// Every network but 127.0.0.1, and ::/10, which holds ::1 and no address that is routed.
export const REJECT_REMOTE = rejecting([
  ...Array.from({ length: 32 }, (_, bit) => {
    const start = ((0x7f000001 >>> (31 - bit)) ^ 1) * 2 ** (31 - bit);
    return `${[24, 16, 8, 0].map((shift) => (start >>> shift) & 255).join('.')}/${bit + 1}`;
  }),
  ...Array.from({ length: 10 }, (_, bit) => `${(0x8000 >> bit).toString(16)}::/${bit + 1}`),
]);

function ipv4Pattern(address: string, length: number | undefined, complain: Complain): HostPattern {
  const value = address.split('.').reduce((sum, octet) => sum * 256 + Number(octet), 0);
  const classLength =
    value < 0x80000000 ? 8 : value < 0xc0000000 ? 16 : value < 0xe0000000 ? 24 : 32;
  const prefixLength = length ?? classLength;
  if (value % 2 ** (32 - prefixLength) === 0) return network(address, prefixLength);
  if (length !== undefined) {
    const problem = `${address}/${length} has bits set past its prefix, so it matches one host only`;
    complain(problem, 'warning');
  }
  return network(address, 32);
}

function parsePattern(entry: string, complain: Complain): HostPattern | undefined {
  const [, host = '', digits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const length = digits === undefined ? undefined : Number(digits);
  if (isIPv4(host)) return (length ?? 0) <= 32 ? ipv4Pattern(host, length, complain) : undefined;
  const address = host.replace(/^\[(.*)\]$/, '$1');
  if (isIPv6(address)) return (length ?? 0) <= 128 ? network(address, length ?? 128) : undefined;
  return length === undefined && HOST_NAME.test(host) ? { kind: 'name', name: host } : undefined;
}

/** The first match wins, so a rule that is lost hands its hosts to the rules after it. */
export class HostListDraft {
  readonly #rules: HostRule[] = [];
  #trustEnded = false;

  get length(): number {
    return this.#rules.length;
  }

  add(verdict: HostVerdict, value: string, complain: Complain, place?: Place): void {
    let unread = '';
    for (const entry of splitList(value)) {
      const pattern = parsePattern(entry, complain);
      // The tail of an address that was split in two may be a far wider network.
      const isTail =
        unread.includes(':') && parsePattern(unread + entry, () => {})?.kind === 'network';
      unread = pattern ? '' : entry;
      if (pattern && isTail) continue;
      if (pattern) this.append([{ verdict, pattern, place: place && placeOf(place) }]);
      else
        complain(
          `${quote(entry)} is not a host name, address or ADDRESS/BITS${this.lose(verdict)}`,
        );
    }
  }

  append(rules: readonly HostRule[]): void {
    for (const rule of rules) {
      const lowered = this.#trustEnded && rule.verdict === 'trusted';
      this.#rules.push(lowered ? { ...rule, verdict: 'allowed' } : rule);
    }
  }

  /** Makes up for a rule whose hosts are unknown, and says how. */
  lose(verdict: HostVerdict): string {
    if (verdict === 'trusted') return '';
    if (verdict === 'allowed') {
      this.#trustEnded = true;
      return ', so hosts after it in this block need a password and all others are rejected';
    }
    this.append(REJECT_ALL);
    return ', so every host that no earlier rule names is rejected';
  }

  finish(): readonly HostRule[] {
    return this.#trustEnded ? [...this.#rules, ...REJECT_ALL] : this.#rules;
  }
}
