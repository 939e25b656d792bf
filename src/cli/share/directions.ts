// Tells whoever shares a console how a colleague, a browser and a script get in.
import { realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { framingOf } from '../../config/serial';
import type { EndpointStatus } from '../../frontends/endpoints';
import type { Site } from '../../frontends/site';
import { signInLink } from '../../frontends/web';
import type { Console } from '../../mux/console';
import { findGroup, findUser } from '../../os/accounts';
import type { Sharing } from './config';

export const PROGRAM = join(__dirname, '../bin/gettyplex');

export const shellWord = (text: string): string =>
  /^[\w@:./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

function isThisProgram(path: string): boolean {
  try {
    return realpathSync(path) === realpathSync(PROGRAM);
  } catch {
    return false;
  }
}

/** The short name, where the search path leads to this very program. */
export function programName(): string {
  const folders = (process.env.PATH ?? '').split(':');
  return folders.some((folder) => isThisProgram(join(folder, 'gettyplex')))
    ? 'gettyplex'
    : shellWord(PROGRAM);
}

export function describeShared({ name, spec: { line }, downReason }: Console): string[] {
  if (line.kind !== 'device') return [];
  const settings = `${line.serial.baud} ${framingOf(line.serial)}`;
  const waiting = downReason === undefined ? '' : ` Waiting for it: ${downReason}.`;
  return [`Sharing ${line.path} as "${name}" at ${settings}.${waiting}`];
}

/** A link for the owner, and one for each user who is named: none of them has a password here. */
async function browserRows(site: Site, { rw = [], ro = [] }: Sharing): Promise<string[][]> {
  const uid = process.getuid?.() ?? -1;
  const named = [...new Set([...rw, ...ro])].filter((name) => !/^[@*!]/.test(name));
  const rows: string[][] = [];
  for (const user of [undefined, ...named]) {
    const link = signInLink(
      site,
      await site.access.identify({ way: 'http', proof: 'kernel', uid, user }),
    );
    if (link) rows.push([user ? `In a browser, for ${user}:` : 'In a browser:', link]);
  }
  return rows;
}

function endpointRow({ kind, bound: address = '' }: EndpointStatus, whose: string): string[] {
  const bound = address.replace(/^(\*|0\.0\.0\.0|\[::\]):/, `${hostname()}:`);
  return kind === 'tcp' ? [`Raw TCP${whose}:`, bound] : [`RFC 2217${whose}:`, `rfc2217://${bound}`];
}

/** Most likely slips: the kernel will never vouch for such a name. */
async function unknownNames({ rw = [], ro = [] }: Sharing): Promise<string[]> {
  const remark = async (name: string): Promise<string[]> => {
    const isGroup = name.startsWith('@');
    const found = await (isGroup ? findGroup(name.slice(1)) : findUser(name)).catch(() => true);
    return found ? [] : [`Note: this machine has no ${isGroup ? 'group' : 'user'} "${name}".`];
  };
  const names = new Set([...rw, ...ro].map((rule) => rule.replace(/^!/, '')));
  names.delete('*');
  return (await Promise.all([...names].map(remark))).flat();
}

export async function directions(
  site: Site,
  sharing: Sharing & { readonly socket: string },
  endpoints: readonly EndpointStatus[],
  attaches: boolean,
): Promise<string[]> {
  const [first = '', second] = sharing.lines.map(({ name }) => shellWord(name));
  const client = (command: string): string =>
    `${programName()} ${command} --socket ${shellWord(sharing.socket)}`;
  const colleagues = sharing.rw ?? sharing.ro;
  const rows = [
    [
      colleagues ? 'From a colleague:' : 'From a second terminal:',
      `${client('console')} -A ${first}`,
    ],
    ...(await browserRows(site, sharing)),
    ['From a script:', `${client('chat')} ${first} --send '\\r' --expect 'login:'`],
    ...endpoints.map((one) => endpointRow(one, second ? ` to ${one.name}` : '')),
    ...(second && attaches ? [['Switch to another:', 'Ctrl-E, c, then a semicolon']] : []),
    ['Stop sharing:', attaches ? 'Ctrl-E, c, then a full stop' : 'Ctrl-C'],
  ];
  const width = Math.max(...rows.map(([label = '']) => label.length));
  const who = [
    sharing.rw && `${sharing.rw.join(', ')} may type`,
    sharing.ro && `${sharing.ro.join(', ')} may watch`,
    endpoints.length > 0 && 'whoever reaches a TCP port above needs no password',
  ].filter(Boolean);
  return [
    ...rows.map(([label = '', text]) => `  ${label.padEnd(width)}  ${text}`),
    who.length > 0
      ? `Besides you, ${who.join('; ')}.`
      : 'Only you get in. For a colleague, add --ro USER or --rw USER; for a program, --tcp or --rfc2217 PORT.',
    ...(await unknownNames(sharing)),
  ];
}
