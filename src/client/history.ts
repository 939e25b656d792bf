// Reads the past of consoles from every master that has one of them, merged by time.
import { InputError } from '../config/diagnostic';
import { EXIT_USAGE } from '../config/exit-status';
import type { HistoryEntry, HistoryQuery } from '../config/history';
import { isPattern } from '../config/name-pattern';
import type { Started } from '../config/history/messages';
import type { ServerConnection } from './connection';
import { ClientError } from './failure';
import { HistoryFeed, keepLast, mergeByTime, type HistoryStart } from './history-feed';
import type { Masters } from './masters';

export interface HistoryHooks {
  /** Ends the reading without an error. */
  readonly signal?: AbortSignal;
  /** Once, before any entry. */
  onStart?(consoles: readonly Started[]): void;
  /** What a server cannot do, such as give times for a log file. */
  onNote?(text: string): void;
}

/**
 * Entries come in runs. A master that fails, or a name that fits nothing, holds up no other: the
 * error is thrown after the last entry. `onFailure` is told at once instead, if it is given.
 */
export async function* readHistoryInRuns(
  masters: Masters,
  names: readonly string[],
  query: HistoryQuery,
  hooks: HistoryHooks & { onFailure?(error: Error): void } = {},
): AsyncGenerator<HistoryEntry[]> {
  const feeds: HistoryFeed[] = [];
  const failures: Error[] = [];
  const close = (): void => feeds.forEach((feed) => feed.close());
  const starts = new Map<HistoryFeed, HistoryStart>();
  const ask = async (
    asked: readonly string[],
    via?: { from: ServerConnection; host: string },
  ): Promise<void> => {
    const feed = new HistoryFeed(await masters.dial(via), () => masters.dial(via), hooks, failures);
    feeds.push(feed);
    if (hooks.signal?.aborted) return;
    const start = await feed.ask(asked, query);
    starts.set(feed, start);
    const onward = (host: string): Promise<unknown> =>
      ask(start.referred, { from: feed.connection, host }).catch((error: Error) =>
        failures.push(error),
      );
    // The others would send us back to the first.
    if (!via) await Promise.all(start.masters.map(onward));
  };
  const report = (): void => {
    if (hooks.onFailure && !hooks.signal?.aborted) failures.splice(0).forEach(hooks.onFailure);
  };
  hooks.signal?.addEventListener('abort', close);
  try {
    await ask(names);
    const live = feeds.filter((feed) => starts.get(feed)?.consoles.length);
    const consoles = live.flatMap((feed) => starts.get(feed)?.consoles ?? []);
    const found = new Set([...starts.values()].flatMap((start) => start.found));
    const isSure = failures.length === 0;
    for (const name of names) if (isSure && !found.has(name)) failures.push(notFound(name));
    if (query.raw && consoles.length > 1)
      throw new InputError('the bytes of several consoles cannot be told apart: name only one', {
        exitCode: EXIT_USAGE,
      });
    report();
    if (consoles.length > 0) hooks.onStart?.(consoles);
    const merged = mergeByTime(live);
    for await (const run of live.length > 1 && query.lines ? keepLast(merged, query) : merged) {
      if (hooks.signal?.aborted) return;
      if (run.length > 0) yield run;
      report();
    }
    report();
    if (failures[0]) throw failures[0];
  } catch (error) {
    if (!hooks.signal?.aborted) throw error;
  } finally {
    hooks.signal?.removeEventListener('abort', close);
    close();
  }
}

function notFound(name: string): ClientError {
  const which = isPattern(name)
    ? `no console that you may watch fits "${name}"`
    : `there is no console "${name}" that you may watch`;
  return new ClientError('not-found', `${which}: "gettyplex console -u" lists them`);
}

export async function* readHistory(
  masters: Masters,
  names: readonly string[],
  query: HistoryQuery,
  hooks: HistoryHooks = {},
): AsyncGenerator<HistoryEntry> {
  for await (const run of readHistoryInRuns(masters, names, query, hooks)) yield* run;
}
