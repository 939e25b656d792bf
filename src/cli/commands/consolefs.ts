// The program under the name `consolefs`: serves a consoledb over 9P, and mounts it.
import { accessSync, constants, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_SOCKET, parseAddress, type Address } from '../../config/address';
import { USUAL_PLACES, usualPlace } from '../../config/server-files';
import { serve } from '../../server/run';
import { mountCommand, mountUntilExit } from '../consolefs/mount';
import { usageError } from '../exit';
import { newProgram } from '../program';

const DEFAULT_MOUNT_POINT = '/mnt/consoles';

interface Flags {
  readonly c?: string;
  readonly m?: string;
  readonly d?: true;
  readonly socket?: string;
  readonly '9p'?: string;
}

export function consolefsProgram(name: string): Command {
  return newProgram(name, 'Serve the consoles of a consoledb as files, and mount them.')
    .option('-c <consoledb>', `the database (default: ${USUAL_PLACES.consoledb.join(' or ')})`)
    .option('-m <mntpt>', `where to mount (default: ${DEFAULT_MOUNT_POINT})`)
    .option('-d', 'log every 9P request')
    .option('--socket <path>', `Unix socket for C and clog (default: ${DEFAULT_SOCKET})`)
    .option('--9p <address>', 'where to serve 9P (default: the socket "9p" beside that one)')
    .addHelpText('after', '\nIt stays in the foreground, and unmounts when it is stopped.');
}

function canServeIn(folder: string): boolean {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** An ordinary user has no room in /run, and gets a private folder. */
function chooseSocket(given: string | undefined, name: string): string {
  const socket = given ?? DEFAULT_SOCKET;
  if (canServeIn(dirname(socket)) || given || process.env.GETTYPLEX_SOCKET) return socket;
  const folder = mkdtempSync(join(tmpdir(), 'consolefs-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const own = join(folder, 'socket');
  console.error(
    `${name}: cannot write ${dirname(socket)}; for C and clog, set GETTYPLEX_SOCKET=${own}`,
  );
  return own;
}

async function mount(address: Address, given: string | undefined, name: string): Promise<void> {
  const point = given ?? DEFAULT_MOUNT_POINT;
  const problem = await mountUntilExit(address, point, given !== undefined);
  if (problem === undefined) return console.log(`${name}: mounted on ${point}`);
  console.error(`${name}: serving, but not mounted on ${point} (${problem}). As root, run:`);
  console.log(mountCommand(address, point));
}

export async function run(args: string[], name: string): Promise<number> {
  const flags = consolefsProgram(name).parse(args, { from: 'user' }).opts<Flags>();
  const given = flags['9p'] === undefined ? undefined : parseAddress(flags['9p']);
  if (given && 'port' in given && given.port === 0)
    throw usageError('a mount needs a known port: name one other than 0');
  const socket = chooseSocket(flags.socket, name);
  const ninep = given ?? { path: join(dirname(socket), '9p') };
  const consoledb = flags.c ?? usualPlace('consoledb') ?? USUAL_PLACES.consoledb[0];
  return serve(
    { consoledb, socket, ninep, debug: flags.d ?? false },
    { onReady: () => mount(ninep, flags.m, name) },
  );
}
