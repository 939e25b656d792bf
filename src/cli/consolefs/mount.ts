// Mounts our own 9P server with the system's mount command.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Address } from '../../config/address';
import { describeSystemError } from '../../config/diagnostic';

const COMMAND_PATIENCE_MS = 30_000;
// Not waiting for those who have a console open, and not asking a server that has gone.
const UNMOUNT = ['--lazy', '--no-canonicalize'];
const run = promisify(execFile);

function sourceOf(address: Address): string {
  if ('path' in address) return resolve(address.path);
  // The kernel takes only a number here.
  const { host = 'localhost' } = address;
  return ['localhost', '0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
}

function mountArguments(address: Address, point: string): string[] {
  const transport = 'path' in address ? 'trans=unix' : `trans=tcp,port=${address.port}`;
  // With access=user each local user attaches as themself.
  const options = `${transport},version=9p2000.L,access=user,cache=none,aname=linux`;
  return ['-t', '9p', '-o', options, sourceOf(address), resolve(point)];
}

/** For a shell. */
export function mountCommand(address: Address, point: string): string {
  const quote = (word: string): string =>
    /^[\w,./:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  const mount = ['mount', ...mountArguments(address, point)].map(quote).join(' ');
  return existsSync(point) ? mount : `mkdir -p ${quote(resolve(point))} && ${mount}`;
}

function isMounted(address: Address, point: string): boolean {
  const escape = (path: string): string =>
    path.replace(/[ \t\n\\]/g, (blank) => `\\${blank.charCodeAt(0).toString(8).padStart(3, '0')}`);
  const start = `${escape(sourceOf(address))} ${escape(point)} 9p `;
  const port = 'port' in address && address.port !== 564 ? `,port=${address.port}` : '';
  const rows = readFileSync('/proc/self/mounts', 'utf8').split('\n');
  return rows.some((row) => row.startsWith(start) && row.includes(port));
}

/** Mounts until the process ends. Resolves to the reason if it cannot. */
export async function mountUntilExit(
  address: Address,
  given: string,
  create: boolean,
): Promise<string | undefined> {
  if (process.geteuid?.() !== 0) return 'only root can mount';
  // A synchronous call on the mount would wait for this very process, so none is made.
  const options = { timeout: COMMAND_PATIENCE_MS };
  try {
    const parent = await realpath(dirname(resolve(given))).catch(() => dirname(resolve(given)));
    const point = join(parent, basename(resolve(given)));
    // We hold the address, so such a mount was left by a server that was killed.
    if (isMounted(address, point)) await run('umount', [...UNMOUNT, point], options);
    if (create) await mkdir(point, { recursive: true });
    const target = await realpath(point);
    await run('mount', mountArguments(address, target), options);
    process.once('exit', () => {
      if (isMounted(address, target)) spawnSync('umount', [...UNMOUNT, target], options);
    });
    return undefined;
  } catch (error) {
    const said = error instanceof Error && 'stderr' in error ? String(error.stderr) : '';
    return said.split('\n')[0] || describeSystemError(error);
  }
}
