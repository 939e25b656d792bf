// Answers from what may be slow or away: the resolver, the directory of accounts, a file.
import { within } from '../os/pacing';
import { setAsLatest } from './recently-used';

const PATIENCE_MS = 5000;
// Once a question has gone unanswered, each further caller must not sit through the same wait.
const PATIENCE_AFTER_FAILURE_MS = 100;
// Callers choose the keys, so there has to be an end to them.
const MAX_KEYS = 16_384;

export interface LookedUp<T> {
  readonly value: T;
  /** Nothing newer could be had. */
  readonly isStale: boolean;
}

interface Entry<T> {
  last?: { readonly value: T; readonly askedAt: number };
  /** False if the question fails, or outlasts our patience. */
  asking?: Promise<boolean>;
  hasFailed?: boolean;
}

/** Asks one question at a time for each key, however many wait for it, and keeps the last answer. */
export class LookupCache<T> {
  /** Last used last. */
  readonly #entries = new Map<string, Entry<T>>();

  constructor(
    private readonly ask: (key: string) => Promise<T>,
    private readonly patienceMs = PATIENCE_MS,
  ) {}

  /** An answer to a question put at `since` or later; failing that the last one, if there is any. */
  async get(key: string, since = performance.now()): Promise<LookedUp<T> | undefined> {
    const entry = this.#find(key);
    while (!entry.last || entry.last.askedAt < since) {
      entry.asking ??= this.#ask(key, entry);
      const { asking, hasFailed } = entry;
      entry.hasFailed = !(await (hasFailed
        ? within(PATIENCE_AFTER_FAILURE_MS, asking, false)
        : asking));
      if (entry.hasFailed) return entry.last && { value: entry.last.value, isStale: true };
    }
    return { value: entry.last.value, isStale: false };
  }

  #ask(key: string, entry: Entry<T>): Promise<boolean> {
    const askedAt = performance.now();
    const answered = this.ask(key)
      .then(
        (value) => {
          entry.last = { value, askedAt };
          entry.hasFailed = false;
          return true;
        },
        () => false,
      )
      .finally(() => (entry.asking = undefined));
    return within(this.patienceMs, answered, false);
  }

  #find(key: string): Entry<T> {
    return setAsLatest(this.#entries, key, this.#entries.get(key) ?? {}, MAX_KEYS);
  }
}
