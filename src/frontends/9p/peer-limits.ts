// What the connections of one local user or one host may hold together. Each has limits of its own
// as well, but anyone may open many.
import { type Peer, peerName } from '../listeners';

export interface Usage {
  readonly fids: number;
  readonly requests: number;
  readonly writeBytes: number;
}

export const MAX_CONNECTIONS = 1024;
/** A connection may always have this much, so that only a greedy one is ever ended. */
const MODEST: Usage = { fids: 64, requests: 32, writeBytes: 128 * 1024 };
const TOGETHER: Usage = { fids: 32_768, requests: 16_384, writeBytes: 32 * 1024 * 1024 };
const NAMES: Readonly<Record<keyof Usage, string>> = {
  fids: 'fids',
  requests: 'waiting requests',
  writeBytes: 'bytes of waiting writes',
};

export interface Member {
  readonly usage: Usage;
}

export class PeerLimits<Each extends Member = Member> {
  readonly #groups = new Map<string, Set<Each>>();

  /** Gives the function that leaves, or nothing if the peer has too many connections. */
  join(peer: Peer, client: Each): (() => void) | undefined {
    const label = peerName(peer);
    const group = this.#groups.get(label) ?? new Set();
    if (group.size >= MAX_CONNECTIONS) return undefined;
    this.#groups.set(label, group.add(client));
    return () => {
      group.delete(client);
      if (group.size === 0) this.#groups.delete(label);
    };
  }

  /** Why a connection that holds this much has to end, if it has to. */
  excess(peer: Peer, usage: Usage): string | undefined {
    for (const kind of ['fids', 'requests', 'writeBytes'] as const) {
      if (usage[kind] <= MODEST[kind]) continue;
      let sum = 0;
      for (const member of this.#groups.get(peerName(peer)) ?? []) sum += member.usage[kind];
      if (sum > TOGETHER[kind])
        return `its connections together have more than ${TOGETHER[kind]} ${NAMES[kind]}`;
    }
    return undefined;
  }
}
