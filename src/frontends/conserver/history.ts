// `history`: our own clients ask for the past of some consoles, and get it in portions.
import { setImmediate as giveWay } from 'node:timers/promises';
import { InputError } from '../../config/diagnostic';
import type { HistoryQuery } from '../../config/history';
import { isPattern, matchesPattern } from '../../config/name-pattern';
import type { Console } from '../../mux/console';
import { ThreadError } from '../../os/thread';
import { formatCursor } from '../../records/history/cursor';
import { isMessage } from '../../wire/conserver/framing';
import {
  bookmarksIn,
  encodeAnswer,
  parseQuestion,
  type HistoryAnswer,
  type Bookmark,
} from '../../config/history/messages';
import { consolesNamed, mayRead, whilePermitted } from '../history-access';
import type { LoggedInClient } from './client';
import type { ClientWire } from './client-wire';

const MAX_NAMES = 20_000;
// Each is tried against every console.
const MAX_PATTERNS = 100;
// So that a search which finds nothing still lets the client merge other masters' lines.
const PROGRESS_MS = 100;

/** A long list of names comes in several messages, of which the last is the question. */
async function readQuestion(
  wire: ClientWire,
): Promise<{ names: string[]; query: HistoryQuery; bookmarks: Map<string, Bookmark> }> {
  const names: string[] = [];
  const bookmarks = new Map<string, Bookmark>();
  for (;;) {
    const frame = await wire.read();
    const part = isMessage(frame) ? parseQuestion(frame) : undefined;
    if (!part || !isMessage(frame)) throw new InputError('the question cannot be understood');
    for (const bookmark of bookmarksIn(frame)) bookmarks.set(bookmark.name, bookmark);
    if (names.push(...part.names) > MAX_NAMES || bookmarks.size > MAX_NAMES)
      throw new InputError('too many names: use a pattern');
    if (frame.type === 'question') return { names, query: part.query, bookmarks };
  }
}

async function choose({ site, caller }: LoggedInClient, names: readonly string[]) {
  if (names.filter(isPattern).length > MAX_PATTERNS)
    throw new InputError(`at most ${MAX_PATTERNS} patterns can be given`);
  const { access, consoles, settings } = site;
  const readable = new Set(consoles.all.filter((console) => mayRead(site, caller, console)));
  const chosen = new Set<Console>();
  const [found, referred, masters] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const others = settings.redirect ? consoles.elsewhere : [];
  for (const name of names) {
    if (isPattern(name) || !consoles.find(name)) await giveWay();
    for (const console of consolesNamed(site, name, readable)) {
      chosen.add(console);
      found.add(name);
    }
    const refused = found.has(name) ? undefined : consoles.find(name);
    if (refused) access.permits(caller, refused.spec, 'past');
    const [folded, isMany] = [name.toLowerCase(), isPattern(name)];
    for (const { name: own, aliases, master } of found.has(name) && !isMany ? [] : others) {
      const fits = isMany
        ? matchesPattern(name, own)
        : [own, ...aliases].some((one) => one.toLowerCase() === folded);
      if (!fits || !master) continue;
      masters.add(master);
      referred.add(name);
    }
  }
  return { chosen: [...chosen], found: [...found], referred: [...referred], masters: [...masters] };
}

async function tell(wire: ClientWire, answer: HistoryAnswer, signal: AbortSignal): Promise<void> {
  if (wire.sendMessage(encodeAnswer(answer)) || signal.aborted) return;
  await new Promise<void>((resolve) => {
    const done = (): void => {
      signal.removeEventListener('abort', done);
      resolve();
    };
    wire.onDrain = done;
    signal.addEventListener('abort', done);
  });
}

type Question = Awaited<ReturnType<typeof readQuestion>>;
type Choice = Awaited<ReturnType<typeof choose>>;

/** The start, and then each portion that has news or shows progress. */
async function tellPortions(
  { site, wire }: LoggedInClient,
  { query, bookmarks }: Question,
  { chosen, ...named }: Choice,
  signal: AbortSignal,
): Promise<void> {
  const { sources, notes, portions } = await site.history.read(chosen, query, {
    signal,
    bookmarks,
  });
  const consoles = [...sources].map(([{ name, stream }, source]) => {
    return { name, source, epoch: stream.epoch, position: stream.end };
  });
  await tell(wire, { type: 'start', consoles, ...named }, signal);
  if (chosen.length === 0) return;
  const epochs = new Map(consoles.map(({ name, epoch }) => [name, epoch]));
  let [toldAt, isLive, first] = [0, false, notes];
  for await (const { entries, notes, moved, state, reached } of portions) {
    const hasNews =
      entries.length + notes.length + moved.length > 0 || (!isLive && state !== 'more');
    if (!hasNews && (isLive || performance.now() - toldAt < PROGRESS_MS)) continue;
    isLive ||= state !== 'more';
    toldAt = performance.now();
    const portion = {
      entries,
      notes: [...first, ...notes],
      reached: isLive ? null : (reached?.time ?? 0),
      bookmarks: moved.map(([name, next]) => ({
        name,
        cursor: formatCursor(next),
        epoch: epochs.get(name) ?? '',
      })),
    };
    await tell(wire, { type: 'portion', ...portion }, signal);
    first = [];
  }
}

const refusal = (text: string): HistoryAnswer => ({ type: 'failure', isUsage: false, text });

/** Gives the last message, if there is one. */
async function answer(client: LoggedInClient): Promise<HistoryAnswer | undefined> {
  const { site, wire, caller } = client;
  const question = await readQuestion(wire);
  const choice = await choose(client, question.names);
  // A client that has hung up is noticed only by reading.
  void wire
    .read()
    .catch(() => {})
    .finally(() => wire.close());
  return whilePermitted(site, caller, choice.chosen, wire.closed, async (signal) => {
    if (!choice.chosen.every((console) => mayRead(site, caller, console)))
      return refusal('your rights have just changed: ask again');
    await tellPortions(client, question, choice, signal);
    if (signal.aborted) return refusal(String(signal.reason));
    // Hanging up without an end tells a follower to come back.
    return question.query.follow && site.consoles.isShutDown ? undefined : { type: 'end' };
  });
}

export async function serveHistory(client: LoggedInClient): Promise<'done'> {
  const { wire } = client;
  wire.reply('ok');
  const last = await answer(client).catch((error: unknown): HistoryAnswer => {
    if (!(error instanceof InputError || error instanceof ThreadError)) throw error;
    return { type: 'failure', isUsage: error instanceof InputError, text: error.message };
  });
  if (last) wire.sendMessage(encodeAnswer(last));
  wire.close();
  return 'done';
}
