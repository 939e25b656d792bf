// Keeps a page's list of consoles current. Output is polled for, so the data path pays nothing.
import type { Console } from '../../mux/console';
import type { Site } from '../site';
import { listAsJson, reachable, type UsableConsole } from './describe';
import type { ListMessage } from './messages';
import type { PageSocket } from './page-socket';

const POLL_MS = 1000;
// A thousand consoles that change together make one message.
const GATHER_MS = 50;
const STALE = -1;

const trafficOf = ({ stream, stats }: Console): number => stream.length + stats.inputBytes;

export function serveList(site: Site, socket: PageSocket): void {
  /** With each console's traffic when it was last sent. Undefined: the whole list is due. */
  let shown: Map<Console, { readonly reach: UsableConsole; traffic: number }> | undefined;
  let sending = false;
  let gathering: NodeJS.Timeout | undefined;

  const flush = async (): Promise<void> => {
    // A page that reads slowly gets fewer messages, and nothing piles up for it.
    if (sending) return;
    sending = true;
    await site.access.catchUp(socket.session.caller);
    const type = shown ? 'changed' : 'all';
    shown ??= new Map(
      reachable(site, socket.session).map((reach) => [reach.console, { reach, traffic: STALE }]),
    );
    const due = [...shown.values()].filter((row) => row.traffic !== trafficOf(row.reach.console));
    for (const row of due) row.traffic = trafficOf(row.reach.console);
    sending = type === 'all' || due.length > 0;
    if (!sending) return;
    const head: Omit<ListMessage, 'consoles'> = { type, now: Date.now() };
    const list = await listAsJson(
      site,
      socket.session,
      due.map(({ reach }) => reach),
    );
    const message = `${JSON.stringify(head).slice(0, -1)},"consoles":${list}}`;
    socket.send(message, () => (sending = false));
  };
  const flushSoon = (): void => {
    gathering ??= setTimeout(() => {
      gathering = undefined;
      void flush();
    }, GATHER_MS);
  };
  const onStatus = (console: Console): void => {
    const row = shown?.get(console);
    if (!row) return;
    row.traffic = STALE;
    flushSoon();
  };
  const onSet = (): void => {
    shown = undefined;
    flushSoon();
  };

  let { keptTo } = socket.session;
  const poll = setInterval(() => {
    if (keptTo !== socket.session.keptTo) shown = undefined;
    ({ keptTo } = socket.session);
    void flush();
  }, POLL_MS);
  site.consoles.on('status', onStatus).on('set', onSet);
  socket.signal.addEventListener('abort', () => {
    site.consoles.off('status', onStatus).off('set', onSet);
    clearInterval(poll);
    clearTimeout(gathering);
  });
  void flush();
}
