// The alerts that have fired on a console since the server started, for the API and the metrics.
import type { Console } from '../../mux/console';

const MOST_KEPT = 5;

export interface Fired {
  readonly text: string;
  /** Empty if no line set it off, or if logging was off. */
  readonly line: string;
  readonly time: number;
  /** The console is still down, or silent. */
  active: boolean;
}

interface Tally {
  /** Newest first. */
  recent: readonly Fired[];
  /** By the alert's text. */
  readonly counts: Map<string, number>;
}

const tallies = new WeakMap<Console, Tally>();

export const recentAlerts = (console: Console): readonly Fired[] =>
  tallies.get(console)?.recent ?? [];

/** Each of its alerts by its text, also those that have yet to fire. */
export function alertCounts(console: Console): Map<string, number> {
  const counts = tallies.get(console)?.counts;
  return new Map(console.spec.alerts.map(({ text }) => [text, counts?.get(text) ?? 0]));
}

export function recordAlert(console: Console, fired: Fired): void {
  const { text, line } = fired;
  const tally: Tally = tallies.get(console) ?? { recent: [], counts: new Map() };
  tallies.set(console, tally);
  tally.recent = [fired, ...tally.recent].filter(({ active }, at) => active || at < MOST_KEPT);
  tally.counts.set(text, (tally.counts.get(text) ?? 0) + 1);
  // Without the line, with which a console could forge entries for a log watcher to act on.
  console.journal.info(`alert "${text}"`);
  console.stream.record({ type: 'alert', text, line });
  console.statusChanged();
}
