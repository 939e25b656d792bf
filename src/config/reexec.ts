// The words by which a running server, its successor and `gettyplex reexec` know each other.
// Later releases keep them, since an earlier one is at the other end.
import { resolve } from 'node:path';

/** For the successor: the descriptor of the state, or `TRIAL`. */
export const STATE_VARIABLE = 'GETTYPLEX_STATE';
export const TRIAL = 'trial';
/** A trial's first argument. A release that knows of no trials stops at it, and starts no server. */
export const TRIAL_FLAG = '--trial-of-reexec';
/** A trial's whole output, before its release. */
export const TRIAL_PASSED = 'ready to take over: ';

/** The replies to the command `reexec [PROGRAM]`, before the release or the reason. */
export const REEXEC_DONE = 'ok -- now runs ';
export const REEXEC_REFUSED = 'reexec refused -- ';

const MAX_NAME_BYTES = 80;

/** The abstract socket of the server that runs a ttys file. */
export function ttysSocket(ttys: string): string {
  return `\0gettyplex ttys ${Buffer.from(resolve(ttys)).subarray(-MAX_NAME_BYTES).toString()}`;
}
