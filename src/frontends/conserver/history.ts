// `history`: our own clients ask for the past of some consoles, and get it in portions.
import { setImmediate as giveWay } from 'node:timers/promises';
import { InputError } from '../../config/diagnostic';
import type { HistoryQuery } from '../../config/history';
import { isPattern, matchesPattern } from '../../config/name-pattern';
import type { Console } from '../../mux/console';
import { ThreadError } from '../../os/thread';
import { isMessage } from '../../wire/conserver/framing';
import { encodeAnswer, parseQuestion, type Answer } from '../../config/history/messages';
import { consolesNamed, mayRead, whilePermitted } from '../past';
import type { Client } from './client';
import type { Peer } from './peer';

const MAX_NAMES = 20_000;
// Each is tried against every console.
const MAX_PATTERNS = 100;
// So that a search which finds nothing still lets the client merge other masters' lines.
const PROGRESS_MS = 100;

/** A long list of names comes in several messages, of which the last is the question. */
async function readQuestion(peer: Peer): Promise<{ names: string[]; query: HistoryQuery }> {
  const names: string[] = [];
  for (;;) {
    const frame = await peer.read();
    const part = isMessage(frame) ? parseQuestion(frame) : undefined;
    if (!part || !isMessage(frame)) throw new InputError('the question cannot be understood');
    if (names.push(...part.names) > MAX_NAMES)
      throw new InputError('too many names: use a pattern');
    if (frame.type === 'question') return { names, query: part.query };
  }
}

async function choose({ site, caller }: Client, names: readonly string[]) {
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

async function tell(peer: Peer, answer: Answer, signal: AbortSignal): Promise<void> {
  if (peer.sendMessage(encodeAnswer(answer)) || signal.aborted) return;
  await new Promise<void>((resolve) => {
    const done = (): void => {
      signal.removeEventListener('abort', done);
      resolve();
    };
    peer.onDrain = done;
    signal.addEventListener('abort', done);
  });
}

async function answer(client: Client): Promise<Answer> {
  const { site, peer, caller } = client;
  const { names, query } = await readQuestion(peer);
  const { chosen, ...named } = await choose(client, names);
  // A client that has hung up is noticed only by reading.
  void peer
    .read()
    .catch(() => {})
    .finally(() => peer.close());
  return whilePermitted(site, caller, chosen, peer.closed, async (signal): Promise<Answer> => {
    if (!chosen.every((console) => mayRead(site, caller, console)))
      return { type: 'failure', isUsage: false, text: 'your rights have just changed: ask again' };
    const { sources, notes, portions } = await site.history.read(chosen, query, { signal });
    const consoles = [...sources].map(([{ name, stream }, source]) => {
      return { name, source, epoch: stream.epoch, position: stream.end };
    });
    await tell(peer, { type: 'start', consoles, ...named }, signal);
    let [toldAt, isLive, first] = [0, false, notes];
    for await (const portion of chosen.length > 0 ? portions : []) {
      const hasNews =
        portion.entries.length + portion.notes.length > 0 || (!isLive && portion.state !== 'more');
      if (!hasNews && (isLive || performance.now() - toldAt < PROGRESS_MS)) continue;
      isLive ||= portion.state !== 'more';
      toldAt = performance.now();
      const reached = isLive ? null : (portion.reached?.time ?? 0);
      await tell(
        peer,
        { type: 'portion', entries: portion.entries, notes: [...first, ...portion.notes], reached },
        signal,
      );
      first = [];
    }
    const text = signal.aborted
      ? String(signal.reason)
      : query.follow && site.consoles.isShutDown && 'the server is stopping';
    return text ? { type: 'failure', isUsage: false, text } : { type: 'end' };
  });
}

export async function serveHistory(client: Client): Promise<'done'> {
  const { peer } = client;
  peer.reply('ok');
  const last = await answer(client).catch((error: unknown): Answer => {
    if (!(error instanceof InputError || error instanceof ThreadError)) throw error;
    return { type: 'failure', isUsage: error instanceof InputError, text: error.message };
  });
  peer.sendMessage(encodeAnswer(last));
  peer.close();
  return 'done';
}
