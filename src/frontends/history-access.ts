// What the frontends share of reading the past: which consoles a name means, and keeping to rights.
import type { Caller } from '../access/caller';
import { isPattern, matchesPattern } from '../config/name-pattern';
import type { Console } from '../mux/console';
import type { Site } from './site';

/** The history holds one console's output alone, but a log file may hold more than a watcher may see. */
export function mayRead({ access, history }: Site, caller: Caller, { spec }: Console): boolean {
  if (!history.isStored) return access.mayReadPast(caller, spec);
  return spec.login && access.rightOf(caller, spec) !== undefined;
}

/** Those of `among` that a name, an alias or a pattern stands for. */
export function consolesNamed(site: Site, name: string, among: ReadonlySet<Console>): Console[] {
  const named = site.consoles.find(name);
  if (named && among.has(named)) return [named];
  return isPattern(name) ? [...among].filter((console) => matchesPattern(name, console.name)) : [];
}

/** Runs `read` with a signal that also fires, with the reason, once the caller may no longer read. */
export async function whilePermitted<T>(
  site: Site,
  caller: Caller,
  consoles: readonly Console[],
  gone: AbortSignal,
  read: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  const end = (): void => over.abort();
  gone.addEventListener('abort', end);
  if (gone.aborted) end();
  const release = site.access.hold(caller, {
    allowed: () => consoles.every((console) => mayRead(site, caller, console)),
    end: (reason) => over.abort(reason),
  });
  try {
    return await read(over.signal);
  } finally {
    gone.removeEventListener('abort', end);
    release();
  }
}
