// /api/search: the newest matches in every console's past, a page at a time.
import type { SearchHit, SearchPage } from '../../config/history';
import type { Console } from '../../mux/console';
import type { Reached } from '../../records/history/read/request';
import { inJson } from '../../config/history/formats';
import { consolesNamed, mayRead, whilePermitted } from '../history-access';
import { HttpError, sendJson } from './exchange';
import { filters, filtersIn, HITS, numberIn, refuse } from './history-query';
import type { RouteCall, Route } from './route';
import { integer, text } from './schema';

const MOST = {
  usualHits: 100,
  hits: 1000,
  context: 20,
  patterns: 100,
  characters: 2 * 1024 * 1024,
};
// A long search answers with what it has, and is asked to go on.
const ANSWER_WITHIN_MS = { withHits: 300, without: 5000 };

function parseNext(given: string): Reached {
  const [, time, position, console] = /^(\d{1,15})\.(\d{1,15})\.(.+)$/s.exec(given) ?? [];
  if (console === undefined)
    throw new HttpError(400, '"next" is the value that an earlier reply gave');
  return { time: Number(time), position: Number(position), console };
}

/** By name, which is also the order among matches of the same time. */
function searched({ site, visitor, visit }: RouteCall): Console[] {
  const { caller, keptTo } = visitor;
  const isSearched = (console: Console): boolean =>
    mayRead(site, caller, console) && (!site.access.isLimited(caller) || keptTo === console.name);
  const readable = new Set(site.consoles.all.filter(isSearched));
  const names = visit.query.get('consoles')?.split(',') ?? ['*'];
  if (names.length > MOST.patterns)
    throw new HttpError(400, `"consoles" has at most ${MOST.patterns} names`);
  const named = new Set(names.flatMap((name) => consolesNamed(site, name, readable)));
  return [...named].sort((a, b) => (a.name < b.name ? -1 : 1));
}

async function search(
  call: RouteCall,
  consoles: readonly Console[],
  signal: AbortSignal,
): Promise<SearchPage> {
  const { query } = call.visit;
  const grep = query.get('q');
  if (!grep) throw new HttpError(400, 'say what to search for: /api/search?q=panic');
  const next = query.get('next');
  let reached = next === null ? undefined : parseNext(next);
  const { portions, notes: first } = await call.site.history.read(
    consoles,
    { ...filtersIn(query), grep },
    {
      signal,
      most: numberIn(query, 'limit') ?? MOST.usualHits,
      overrides: { searches: true, resumes: reached },
    },
  );
  const [hits, notes]: [SearchHit[], string[]] = [[], [...first]];
  const started = performance.now();
  let characters = 0;
  for await (const portion of portions) {
    for (const hit of portion.hits) {
      hits.push({
        ...inJson(hit),
        before: hit.before.map((line) => inJson(line)),
        after: hit.after.map((line) => inJson(line)),
      });
      for (const line of [hit, ...hit.before, ...hit.after]) characters += line.text.length;
    }
    notes.push(...portion.notes);
    if (portion.state !== 'more') return { hits, next: null, notes };
    reached = portion.reached ?? reached;
    const patience = hits.length > 0 ? ANSWER_WITHIN_MS.withHits : ANSWER_WITHIN_MS.without;
    if (portion.reached && (characters > MOST.characters || performance.now() - started > patience))
      break;
  }
  if (signal.aborted || !reached)
    throw new HttpError(403, 'your rights have changed: search again');
  return { hits, next: `${reached.time}.${reached.position}.${reached.console}`, notes };
}

async function answer(call: RouteCall): Promise<void> {
  const consoles = searched(call);
  const page = await whilePermitted(
    call.site,
    call.visitor.caller,
    consoles,
    call.signal,
    (signal) => search(call, consoles, signal),
  );
  sendJson(call.response, page);
}

export const SEARCH_ROUTE: Route = {
  method: 'GET',
  path: '/api/search',
  id: 'search',
  summary: 'Search the past of every console that you may watch, newest first',
  parameters: {
    q: text('a regular expression; case matters if it has a capital letter'),
    consoles: text('only these names and patterns, with commas between'),
    ...filters(MOST.context),
    limit: {
      ...integer('at most so many hits'),
      minimum: 1,
      maximum: MOST.hits,
      default: MOST.usualHits,
    },
    next: text('go on where an earlier reply ended'),
  },
  reply: { 'application/json': HITS },
  answer: (call) => answer(call).catch(refuse),
};
