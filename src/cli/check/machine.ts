// Tells which parts of a conserver.cf are for this machine, without asking a resolver.
import { hostname, networkInterfaces } from 'node:os';
import type { Settings } from '../../config/settings';
import type { SiteFiles } from '../../config/server-files';

export const HERE = '*';

/** Gives `HERE` or another machine's name. */
export function machineNamer(): (master?: string) => string {
  const firstLabel = (name: string): string => name.toLowerCase().replace(/\..*/, '');
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  const mine = new Set([HERE, 'localhost', firstLabel(hostname())]);
  return (master = HERE) =>
    mine.has(firstLabel(master)) || addresses.some(({ address }) => address === master)
      ? HERE
      : master.toLowerCase();
}

/** The flags and gettyplex.ini, over this machine's config blocks. */
export function localSettings({ given, conserver }: SiteFiles): Partial<Settings> {
  const machineOf = machineNamer();
  const blocks = (conserver?.configs ?? []).filter(({ machine }) => machineOf(machine) === HERE);
  return [...blocks.map(({ settings }) => settings), given].reduce((all, more) => ({
    ...all,
    ...more,
  }));
}
