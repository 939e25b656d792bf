// Offers the site's consoles to a user who named none.
import { printable } from '../config/text';
import { readStatus, type ConsoleStatus, type SiteStatus } from './client';
import type { Keyboard } from './keyboard';
import type { UserScreen } from './screen';
import { list, type Masters } from './masters';

// More than this scrolls off a screen, so the user is asked to narrow the list.
const MAX_ROWS = 40;
const MAX_NAME_WIDTH = 32;

/** Only our own server, and only on its socket, tells which consoles the caller may use. */
export async function consolesOnOffer(masters: Masters): Promise<SiteStatus> {
  const status = await readStatus(masters, 'site');
  if (!masters.isLocal) return status;
  const [first] = await masters.eachMaster('first', (connection) => list(connection, 'consoles'));
  if (!first || 'error' in first) return status;
  const usable = new Set(
    [...first.value.toString().matchAll(/^r[wo] \S+ (.*)$/gm)].map(([, name]) => name),
  );
  const consoles = status.consoles.filter(
    ({ name, server }) => server !== first.server || usable.has(name),
  );
  return { ...status, consoles };
}

function whoIsThere({ users }: ConsoleStatus): string {
  const writer = users.find(({ mode }) => mode === 'attached');
  const watchers = users.length - (writer ? 1 : 0);
  const parts = [writer && `${writer.user}@${writer.host}`, watchers > 0 && `${watchers} watching`];
  return parts.filter(Boolean).join(', ');
}

function table(consoles: readonly ConsoleStatus[]): string {
  const shown = consoles.slice(0, MAX_ROWS);
  const width = Math.min(MAX_NAME_WIDTH, Math.max(...shown.map(({ name }) => name.length)));
  const rows = shown.map((entry, index) => {
    const cells = [
      String(index + 1).padStart(3),
      entry.name.padEnd(width),
      entry.state.padEnd(4),
      whoIsThere(entry),
    ];
    return printable(cells.join('  ')).trimEnd();
  });
  if (consoles.length > MAX_ROWS)
    rows.push(
      `     and ${consoles.length - MAX_ROWS} more: type part of a name to narrow the list`,
    );
  return `${rows.join('\r\n')}\r\n`;
}

/** Takes a number, a name, or part of one. Undefined if the user gives up. */
export function chooseConsole(
  consoles: readonly ConsoleStatus[],
  keyboard: Keyboard,
  screen: UserScreen,
): Promise<string | undefined> {
  const all = consoles.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  const having = (test: (name: string) => boolean): ConsoleStatus[] =>
    all.filter(({ name, aliases }) => [name, ...aliases].some((text) => test(text.toLowerCase())));
  return keyboard.whileRaw(async () => {
    screen.say(table(all));
    for (let listed = all; ;) {
      screen.say('console (number or name): ');
      const answer = (await keyboard.readLine(screen.say))?.trim().toLowerCase();
      screen.say('\r\n');
      if (!answer) return undefined;
      const numbered = /^\d+$/.test(answer)
        ? listed.slice(0, MAX_ROWS)[Number(answer) - 1]
        : undefined;
      const exact = having((name) => name === answer)[0] ?? numbered;
      const matches = exact ? [exact] : having((name) => name.includes(answer));
      if (matches.length === 1) return matches[0]?.name;
      if (matches.length > 0) listed = matches;
      screen.say(
        matches.length > 0 ? table(matches) : `no console is called "${printable(answer)}"\r\n`,
      );
    }
  });
}
