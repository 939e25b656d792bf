// /history: one console's past, as a page of JSON or as a stream in any format.
import { once } from 'node:events';
import type { HistoryPage, HistoryQuery, JsonEntry } from '../../config/history';
import type { Console } from '../../mux/console';
import { formatCursor } from '../../records/history/cursor';
import { MAX_CONTEXT } from '../../records/history/query';
import {
  createFormat,
  FORMATS,
  inJson,
  takesBytes,
  type FormatName,
} from '../../config/history/formats';
import { whilePermitted } from '../history-access';
import { enterHistory } from './describe';
import { HttpError, sendHead, sendJson } from './exchange';
import { ENTRY, filters, filtersIn, numberIn, PAGE, refuse } from './history-query';
import type { RouteCall, Route } from './route';
import { flag, integer, oneOf, text } from './schema';

const PAGE_ENTRIES = { usual: 1000, most: 10_000 };
// A page ends early at this much text, or after a search has run this long.
const PAGE_BOUNDS = { characters: 4 * 1024 * 1024, ms: 5000 };

const MEDIA: Readonly<Record<FormatName, string>> = {
  text: 'text/plain; charset=utf-8',
  ndjson: 'application/x-ndjson',
  raw: 'application/octet-stream',
  cast: 'application/x-asciicast',
};

async function sendPage(
  call: RouteCall,
  console: Console,
  asked: HistoryQuery,
  signal: AbortSignal,
): Promise<void> {
  const limit = numberIn(call.visit.query, 'limit');
  const hasStart = asked.from !== undefined || asked.since !== undefined;
  const lines = asked.lines ?? (hasStart ? undefined : (limit ?? PAGE_ENTRIES.usual));
  if ((lines ?? 0) > PAGE_ENTRIES.most)
    throw new HttpError(
      400,
      `a page has at most ${PAGE_ENTRIES.most} lines: page on, or ask for format=ndjson`,
    );
  // Going backwards, the newest must not be what is cut off.
  const most =
    lines === undefined ? (limit ?? PAGE_ENTRIES.usual) : PAGE_ENTRIES.most + PAGE_ENTRIES.usual;
  const bounds = { events: PAGE_ENTRIES.usual, bytes: PAGE_BOUNDS.characters / 2 };
  const overrides = lines === undefined ? {} : { bounds };
  const reading = await call.site.history.read(
    [console],
    { ...asked, lines },
    { signal, most, overrides },
  );
  const [entries, notes]: [JsonEntry[], string[]] = [[], [...reading.notes]];
  const started = performance.now();
  let characters = 0;
  let last;
  for await (last of reading.portions) {
    for (const entry of last.entries) {
      if (entry.type === 'data') continue;
      entries.push(inJson(entry));
      characters += entry.text.length;
    }
    notes.push(...last.notes);
    const isLate =
      lines === undefined && last.reached && performance.now() - started > PAGE_BOUNDS.ms;
    if (characters > PAGE_BOUNDS.characters || isLate) break;
  }
  if (!last || signal.aborted)
    throw new HttpError(403, `the past of ${console.name} may no longer be read`);
  const page: HistoryPage = {
    console: console.name,
    source: reading.sources.get(console) ?? 'memory',
    epoch: console.stream.epoch,
    entries,
    previous: last.previous ? formatCursor(last.previous) : null,
    next: formatCursor(last.next),
    more: last.state === 'more',
    notes,
  };
  sendJson(call.response, page);
}

async function sendStream(
  { site, visit, response }: RouteCall,
  console: Console,
  query: HistoryQuery,
  name: FormatName,
  signal: AbortSignal,
): Promise<void> {
  const most = numberIn(visit.query, 'limit');
  const { sources, portions } = await site.history.read([console], query, { signal, most });
  const source = sources.get(console) ?? 'memory';
  const format = createFormat(name, { labels: false, groups: Boolean(query.context) });
  const headers = {
    'gettyplex-source': source,
    'gettyplex-epoch': console.stream.epoch,
    'x-accel-buffering': 'no',
  };
  let isWhole = true;
  for await (const { entries, notes } of portions) {
    if (!response.headersSent)
      sendHead(response, 200, { 'content-type': MEDIA[name], ...headers }).flushHeaders();
    if (visit.request.method === 'HEAD') break;
    isWhole &&= source === 'log' || notes.length === 0;
    if (!response.write(format.write(entries)))
      await once(response, 'drain', { signal }).catch(() => {});
  }
  // From a broken connection the client learns that its copy is short.
  if (signal.aborted || !isWhole) response.destroy();
  else response.end(format.end());
}

async function answer(call: RouteCall): Promise<void> {
  const { site, visitor, visit } = call;
  const { console } = enterHistory(site, visitor, call.name);
  const given = (name: string): string | undefined => visit.query.get(name) ?? undefined;
  const follow = given('follow') === 'true';
  const asked = given('format') ?? (follow ? 'ndjson' : 'json');
  const format = FORMATS.find((name) => name === asked) ?? (follow ? 'ndjson' : undefined);
  const query: HistoryQuery = {
    ...filtersIn(visit.query),
    from: given('from'),
    before: given('before'),
    epoch: given('epoch'),
    lines: numberIn(visit.query, 'lines'),
    grep: given('grep'),
    follow,
    raw: takesBytes(asked),
    timed: asked === 'cast',
  };
  await whilePermitted(site, visitor.caller, [console], call.signal, (signal) =>
    format
      ? sendStream(call, console, query, format, signal)
      : sendPage(call, console, query, signal),
  );
}

export const HISTORY_ROUTE: Route = {
  method: 'GET',
  path: '/api/consoles/{name}/history',
  id: 'readHistory',
  summary: 'Give past output and events with their times, and follow what comes',
  parameters: {
    from: text('start at this position, or at the "next" of a reply'),
    before: text('stop short of this position, or of the "previous" of a reply'),
    epoch: text('what "from" was counted in; if the count has begun anew, a gap comes first'),
    lines: integer('only the last so many lines or matches'),
    limit: {
      ...integer('at most so many entries; 1000 in a page'),
      minimum: 1,
      maximum: PAGE_ENTRIES.most,
    },
    grep: text('only lines that match this regular expression'),
    ...filters(MAX_CONTEXT),
    follow: flag('go on with what comes; JSON is then a line per entry'),
    format: oneOf(['json', ...FORMATS], 'json is a page; the others stream the whole range'),
  },
  reply: {
    'application/json': PAGE,
    'application/x-ndjson': ENTRY,
    'text/plain': text(),
    [MEDIA.raw]: text(),
    [MEDIA.cast]: text(),
  },
  answer: (call) => answer(call).catch(refuse),
};
