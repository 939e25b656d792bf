// One master's answer about the past, and several of them merged by time.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../config/diagnostic';
import { EXIT_USAGE } from '../config/exit-status';
import type { HistoryEntry, HistoryQuery } from '../config/history';
import { isMessage } from '../wire/conserver/framing';
import { decodeAnswer, type HistoryAnswer, type Bookmark } from '../config/history/messages';
import type { ServerConnection } from './connection';
import { ClientError } from './failure';

export type HistoryStart = Extract<HistoryAnswer, { type: 'start' }>;

// A server takes messages of up to 8 KiB.
const BYTES_PER_MESSAGE = 4096;
// Time for a restart or an upgrade.
const COME_BACK = { withinMs: 20_000, everyMs: 500 };

function inParts<T>(items: readonly T[]): T[][] {
  const parts: T[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    if (bytes > BYTES_PER_MESSAGE) {
      parts.push([]);
      bytes = 0;
    }
    parts.at(-1)?.push(item);
    bytes += Buffer.byteLength(JSON.stringify(item));
  }
  return parts;
}

/** One master's answer. */
export class HistoryFeed {
  entries: HistoryEntry[] = [];
  /** Nothing older than this is still to come. */
  reached = 0;
  isOver = false;
  #reading: Promise<void> | undefined;

  #query: HistoryQuery = {};
  readonly #bookmarks = new Map<string, Bookmark>();
  #isClosed = false;

  constructor(
    public connection: ServerConnection,
    private readonly dialAgain: () => Promise<ServerConnection>,
    private readonly hooks: { onNote?(text: string): void },
    private readonly failures: Error[],
  ) {}

  close(): void {
    this.#isClosed = true;
    this.connection.close();
  }

  async ask(names: readonly string[], query: HistoryQuery): Promise<HistoryStart> {
    const { connection } = this;
    this.#query = query;
    const reply = await connection.ask('history');
    if (reply.startsWith('unknown command'))
      throw new ClientError(
        'protocol',
        `${connection.name}: this server gives no history: it is conserver, or an older gettyplex`,
      );
    if (reply !== 'ok') throw new ClientError('refused', `${connection.name}: ${reply}`);
    for (const part of inParts(names)) connection.sendMessage({ type: 'names', names: part });
    for (const part of inParts([...this.#bookmarks.values()]))
      connection.sendMessage({ type: 'bookmarks', bookmarks: part });
    connection.sendMessage({ type: 'question', ...query });
    const answer = await this.#next();
    if (answer.type === 'start') return answer;
    throw new ClientError('protocol', `${connection.name}: the answer has no start`);
  }

  /** Resolves when there is news. Never rejects. */
  read(): Promise<void> {
    return (this.#reading ??= this.#nextOrComeBack()
      .then((answer) => this.#take(answer))
      .catch((error: Error) => {
        this.failures.push(error);
        this.#take({ type: 'end' });
      })
      .finally(() => (this.#reading = undefined)));
  }

  #take(answer: HistoryAnswer): void {
    if (answer.type === 'portion') {
      this.entries = [...answer.entries];
      for (const bookmark of answer.bookmarks) this.#bookmarks.set(bookmark.name, bookmark);
      for (const note of answer.notes) this.hooks.onNote?.(note);
    }
    this.isOver = answer.type !== 'portion';
    this.reached = (answer.type === 'portion' ? answer.reached : null) ?? Infinity;
  }

  /** A follower that has had the past goes on from its bookmarks when the server is back. */
  async #nextOrComeBack(): Promise<HistoryAnswer> {
    for (let deadline; ; await sleep(COME_BACK.everyMs)) {
      try {
        if (deadline !== undefined) await this.#askAgain();
        return await this.#next();
      } catch (error) {
        const isAway = error instanceof ClientError && error.reason === 'unreachable';
        deadline ??= performance.now() + COME_BACK.withinMs;
        if (!isAway || this.#isClosed || this.#bookmarks.size === 0 || performance.now() > deadline)
          throw error;
      }
    }
  }

  async #askAgain(): Promise<void> {
    this.connection.close();
    this.connection = await this.dialAgain();
    if (this.#isClosed) this.close();
    const { consoles } = await this.ask([...this.#bookmarks.keys()], {
      ...this.#query,
      from: undefined,
    });
    if (consoles.length === 0)
      throw new ClientError(
        'unreachable',
        `${this.connection.name}: the consoles are no longer there`,
      );
  }

  async #next(): Promise<HistoryAnswer> {
    const { connection } = this;
    for (let frame; (frame = await connection.read());) {
      const answer = isMessage(frame) ? decodeAnswer(frame) : undefined;
      if (answer?.type !== 'failure') {
        if (answer) return answer;
      } else if (answer.isUsage) throw new InputError(answer.text, { exitCode: EXIT_USAGE });
      else throw new ClientError('refused', `${connection.name}: ${answer.text}`);
    }
    throw connection.endReason();
  }
}

/** Gives each run of entries that no master can still come before; and, once, nothing, when the past is over. */
export async function* mergeByTime(feeds: readonly HistoryFeed[]): AsyncGenerator<HistoryEntry[]> {
  for (let wasPast = true; ;) {
    const horizon = Math.min(...feeds.map(({ reached }) => reached));
    const ready = feeds.flatMap((feed) => {
      const late =
        feed.reached === horizon ? -1 : feed.entries.findIndex(({ time }) => (time ?? 0) > horizon);
      return keyed(feed.entries.splice(0, late < 0 ? Infinity : late));
    });
    if (feeds.length > 1) ready.sort((a, b) => a.key - b.key);
    if (ready.length > 0) yield ready.map(({ entry }) => entry);
    if (wasPast && horizon === Infinity) yield [];
    wasPast = horizon < Infinity;
    const waiting = feeds.filter(
      (feed) => !feed.isOver && feed.entries.length === 0 && feed.reached === horizon,
    );
    if (waiting.length === 0) return;
    await Promise.race(waiting.map((feed) => feed.read()));
  }
}

/** A clock that has jumped back must not reorder one master's entries. */
function keyed(entries: readonly HistoryEntry[]): { entry: HistoryEntry; key: number }[] {
  let key = 0;
  return entries.map((entry) => ({ entry, key: (key = Math.max(key, entry.time ?? 0)) }));
}

/** Each master has given its own last lines, of which only the newest are the site's. */
export async function* keepLast(
  runs: AsyncIterable<HistoryEntry[]>,
  { lines = 0, context = 0 }: HistoryQuery,
): AsyncGenerator<HistoryEntry[]> {
  let past: HistoryEntry[] | undefined = [];
  for await (const run of runs) {
    if (!past) yield run;
    else if (run.length > 0) past.push(...run);
    else {
      const counted = past.flatMap((entry, index) =>
        entry.type === 'line' && entry.match !== false && entry.time !== null ? [index] : [],
      );
      let first = counted.length > lines ? (counted.at(-lines) ?? 0) : 0;
      const isContext = (entry?: HistoryEntry): boolean =>
        entry?.type === 'line' && entry.match === false;
      for (let left = context; left > 0 && isContext(past[first - 1]); left--) first--;
      yield past.filter(({ time }, index) => index >= first || time === null);
      past = undefined;
    }
  }
}
