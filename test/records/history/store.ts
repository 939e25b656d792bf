// The history's writer and reader in this process, with output and times that a test makes up.
import { finishRow, roomFor } from '../../../src/records/history/rows';
import { checkHistoryQuery } from '../../../src/records/history/query';
import { PastReader } from '../../../src/records/history/read/past-reader';
import { Writer } from '../../../src/records/history/store/writer';
import { tempDir } from '../../support/harness';

export const T0 = Date.UTC(2026, 2, 1);

/** `reads` are `[time, text]`. */
export function rowOf(start, reads) {
  let size = 0;
  const arrivals = reads.flatMap(([time, text]) => [
    start + (size += text.length) - text.length,
    time,
  ]);
  const bytes = Buffer.from(reads.map(([, text]) => text).join(''), 'latin1');
  return finishRow(Buffer.concat([bytes], size + roomFor(arrivals)), start, size, arrivals);
}

export function openStore({ maxBytes = 2 ** 30, folder = tempDir() } = {}) {
  const writer = new Writer();
  const opened = writer.open(folder);
  const { path } = opened;
  const reader = new PastReader();
  const ends = new Map();
  const endOf = (name) => ends.get(name) ?? ends.set(name, { position: 0, event: 0 }).get(name);
  let pieces = [];

  const store = {
    writer,
    opened,
    path,
    folder,
    endOf,
    say(name, ...reads) {
      const row = rowOf(endOf(name).position, reads);
      endOf(name).position += row.size;
      pieces.push([name, { rows: [row], events: [] }]);
    },
    happen(name, time, text, type = 'note') {
      const end = endOf(name);
      pieces.push([
        name,
        { rows: [], events: [{ id: end.event++, position: end.position, time, type, text }] },
      ]);
    },
    commit(more = {}) {
      writer.write({ path, pieces, maxBytes, ...more });
      pieces = [];
    },
    /** What has not been committed is given as the server's memory would be. */
    ask(names, query = {}, { most = Infinity, ...overrides } = {}) {
      const subjects = [names].flat().map((name) => {
        const own = pieces.filter(([owner]) => owner === name).map(([, piece]) => piece);
        const [rows, events] = ['rows', 'events'].map((part) =>
          own.flatMap((piece) => piece[part]),
        );
        return { name, key: name, fresh: { rows, events, end: { ...endOf(name) } } };
      });
      reader.open(
        1,
        { ...checkHistoryQuery(query, subjects.length), ...overrides, subjects },
        path,
      );
      const all = { entries: [], hits: [], notes: [] };
      for (let reached; ;) {
        const left = most - all.entries.length - all.hits.length;
        const portion = reader.next(1, left);
        for (const part of Object.keys(all)) all[part] = all[part].concat(portion[part]);
        reached = portion.reached ?? reached;
        if (portion.state !== 'more' || left === 0) return { ...portion, ...all, reached };
      }
    },
    texts: (names, query) => store.ask(names, query).entries.map(({ text }) => text),
    bytes: (name, query) =>
      Buffer.concat(
        store.ask(name, { ...query, raw: true }).entries.flatMap(({ bytes }) => bytes ?? []),
      ).toString('latin1'),
  };
  return store;
}
