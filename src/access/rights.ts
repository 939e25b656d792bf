// User lists: what a caller who has got in may do.
import type { ConsoleSpec, UserRule } from '../config/console';
import { matchesPattern } from '../config/name-pattern';
import type { Caller, Right } from './caller';
import type { Policy, Reason } from './policy';
import type { SharedLogs } from './shared-logs';

export interface RightRuling extends Reason {
  readonly right: Right | undefined;
}

/** What to make of a group whose members are not known. */
export type Leaning = 'strict' | 'lenient';

/** A rule for a group whose members are not known counts only if its answer is `assumed`. */
function decidingRule(
  rules: readonly UserRule[],
  { user, groups }: Caller,
  assumed: boolean,
): UserRule | undefined {
  const naming = rules.findLast(({ name, allow }) => {
    if (!name.startsWith('@')) return name !== '*' && name === user;
    return groups.get(name.slice(1)) ?? allow === assumed;
  });
  return naming ?? rules.findLast(({ name }) => name === '*');
}

function cite(
  keyword: string,
  { name, allow, place }: UserRule,
  { place: block }: ConsoleSpec,
): Reason {
  return { why: `"${keyword} ${allow ? '' : '!'}${name}"`, place: place ?? block };
}

/** The server's owner is one too: that user can already signal the process and edit its files. */
export function isAdmin(caller: Caller, { admins }: Policy, leaning: Leaning = 'strict'): boolean {
  if (caller.confined || caller.proof === 'endpoint' || caller.refusal) return false;
  return caller.owner || decidingRule(admins, caller, leaning === 'lenient')?.allow === true;
}

export function isLimited(caller: Caller, { limited }: Policy): boolean {
  return caller.confined || decidingRule(limited, caller, true)?.allow === true;
}

function byLists(caller: Caller, spec: ConsoleSpec, policy: Policy, leaning: Leaning): RightRuling {
  const { rights, place } = spec;
  const write = decidingRule(rights.write, caller, leaning === 'lenient');
  if (write?.allow) return { right: 'write', ...cite('rw', write, spec) };
  if (rights.admins && isAdmin(caller, policy, leaning))
    return { right: 'write', why: 'the console is open to admins', place };
  const watch = decidingRule(rights.watch, caller, leaning === 'lenient');
  if (watch?.allow) return { right: 'watch', ...cite('ro', watch, spec) };
  if (watch) return { right: undefined, ...cite('ro', watch, spec) };
  if (write) return { right: undefined, ...cite('rw', write, spec) };
  const isUnsure = [...rights.write, ...rights.watch].some(
    ({ name }) => name.startsWith('@') && !caller.groups.has(name.slice(1)),
  );
  const doubt = isUnsure ? ", and the user's groups cannot be looked up" : '';
  return { right: undefined, why: `neither rw nor ro names the user${doubt}`, place };
}

export function judgeRight(
  caller: Caller,
  spec: ConsoleSpec,
  policy: Policy,
  leaning: Leaning = 'strict',
): RightRuling {
  if (caller.refusal) return { right: undefined, why: caller.refusal };
  if (caller.proof === 'endpoint' && caller.narrowing?.watchOnly)
    return { right: 'watch', why: 'the endpoint is read-only' };
  // Whoever configures an endpoint grants its use.
  if (caller.proof === 'endpoint')
    return spec.endpoints.length > 0
      ? { right: 'write', why: 'an endpoint asks for no name' }
      : { right: undefined, why: 'the console has no endpoint' };
  const { consoles, watchOnly } = caller.narrowing ?? {};
  const isThis = (name: string): boolean =>
    [spec.name, ...spec.aliases].some(
      (own) => own.toLowerCase() === name.toLowerCase() || matchesPattern(name, own),
    );
  if (consoles && !consoles.some(isThis))
    return { right: undefined, why: `the token is for ${consoles.join(', ')} only` };
  const ruling = byLists(caller, spec, policy, leaning);
  return watchOnly && ruling.right ? { right: 'watch', why: 'the token is for watching' } : ruling;
}

/** Undefined if the caller has the right that is needed, or more. */
export function lackOfRight(
  caller: Caller,
  spec: ConsoleSpec,
  policy: Policy,
  needed: Right,
): Reason | undefined {
  const ruling = judgeRight(caller, spec, policy);
  if (!ruling.right) return ruling;
  if (!spec.login) return { why: 'the console takes no logins', place: spec.place };
  return ruling.right === 'write' || needed === 'watch' ? undefined : ruling;
}

/** A log may be shared by several consoles, and may hold what was typed, passwords included. */
export function lackOfRightToPast(
  caller: Caller,
  spec: ConsoleSpec,
  policy: Policy,
  logs: SharedLogs,
): Reason | undefined {
  const own = lackOfRight(caller, spec, policy, 'watch');
  if (own) return own;
  const barred = logs
    .writersTo(spec)
    .find((other) => lackOfRight(caller, other, policy, other.log?.input ? 'write' : 'watch'));
  if (!barred) return undefined;
  const what = barred.log?.input ? `what is typed on ${barred.name}` : `console ${barred.name}`;
  return { why: `its log also holds ${what}`, place: barred.place };
}
