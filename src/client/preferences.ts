// Reads the system's console.cf and the user's own, and keeps the blocks that apply here.
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { parseClientConfig } from '../config/conserver/client';
import type { ClientValues, TerminalValues } from '../config/conserver/client-keywords';
import type { Diagnostic } from '../config/diagnostic';
import { readSource } from '../config/source';

export interface Preferences {
  readonly values: ClientValues;
  readonly terminal: TerminalValues;
  readonly diagnostics: Diagnostic[];
}

// Where Debian, other distributions and a build from source put it.
export const SYSTEM_FILES = [
  '/etc/conserver/console.cf',
  '/etc/console.cf',
  '/usr/local/etc/console.cf',
];

export function systemFile(): string | undefined {
  return SYSTEM_FILES.find((path) => existsSync(path));
}

export function userFile(): string | undefined {
  const path = process.env.HOME && join(process.env.HOME, '.consolerc');
  return path && existsSync(path) ? path : undefined;
}

function ownAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((list = []) =>
      list.map(({ address }) => address),
    );
  } catch {
    // A sandbox may forbid asking.
    return ['127.0.0.1', '::1'];
  }
}

async function isThisMachine(name: string): Promise<boolean> {
  const own = hostname().toLowerCase();
  if (['*', 'localhost', own, own.split('.')[0]].includes(name.toLowerCase())) return true;
  const { lookup } = await import('node:dns/promises');
  const found = isIP(name)
    ? [{ address: name }]
    : await lookup(name, { all: true }).catch(() => []);
  return found.some(({ address }) => ownAddresses().includes(address));
}

/** Later blocks and later files win. Throws an `InputError` for a file that cannot be read. */
export async function readPreferences(paths: readonly string[]): Promise<Preferences> {
  const files = paths.map((path) => parseClientConfig(readSource(path)));
  const configs = files.flatMap((file) => file.configs);
  const applies = await Promise.all(configs.map(({ machine }) => isThisMachine(machine)));
  const preferences: Preferences = {
    values: {},
    terminal: {},
    diagnostics: files.flatMap((file) => file.diagnostics),
  };
  for (const [index, { values }] of configs.entries()) {
    if (applies[index]) Object.assign(preferences.values, values);
  }
  for (const { type, values } of files.flatMap((file) => file.terminals)) {
    if (['*', process.env.TERM?.toLowerCase()].includes(type.toLowerCase()))
      Object.assign(preferences.terminal, values);
  }
  return preferences;
}
