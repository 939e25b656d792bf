// What a greeting is told by whoever runs the getty, and what it can come to.
import type { Entry } from '../config/gettytab/resolve';
import type { Call } from './call';
import type { Classes } from './classes';
import type { Disk } from './disk';

export type Handoff =
  | { readonly to: 'login'; readonly user: string; readonly authenticated: boolean }
  | { readonly to: 'login without a name' }
  | { readonly to: 'ppp'; readonly program: string }
  | { readonly to: 'multiplexer'; readonly console: string }
  | { readonly to: 'dial-in'; readonly console: string; readonly user: string };

export interface GreetingPolicy {
  readonly classes: Classes;
  /** For classes that do not read their file as they are asked. */
  readonly refreshClasses?: () => Promise<void>;
  readonly className: string;
  terminalType(entry: Entry): string;
  /** Says why a user may not log in on this line, for one who may not. */
  readonly bars?: (user: string) => string | undefined;
  /** ^C and ^D end getty, as someone who tries it on their own terminal needs. */
  readonly mayQuit?: boolean;
  readonly disk?: Disk;
  /** What the modem has said so far. */
  readonly call?: Call;
  /** Whether a banner is shown anew when what it says has changed. */
  readonly redraws?: boolean;
  /** What the user should know before typing a name, as whole lines. */
  readonly warnings?: (entry: Entry) => Promise<string>;
}

/** `to` ran out. */
export class TimedOut extends Error {}
/** Someone asked to leave, on a line where they may. */
export class Quit extends Error {}

/** Why a name may not be passed on; empty if it is not worth a word. */
export function objectionTo(
  name: string | undefined,
  policy: Pick<GreetingPolicy, 'bars'>,
): string | undefined {
  if (name === undefined) return 'That name is too long.';
  if (!/[a-z\d_\x80-\uffff]/i.test(name) || /[\x00-\x1f\x7f]/.test(name)) return '';
  if (name.startsWith('-')) return 'A name cannot start with "-".';
  return policy.bars?.(name);
}
