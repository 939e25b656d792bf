// What is run on the line at the end: login or the PPP program, with its arguments and environment.
import { join, resolve } from 'node:path';
import { describeSystemError, formatPlace } from '../config/diagnostic';
import { CAPABILITIES } from '../config/gettytab/capabilities';
import type { Entry } from '../config/gettytab/resolve';
import type { Disk } from './disk';
import type { Handoff } from './policy';
import { wordsOf } from './stty-modes';

export interface Program {
  readonly path: string;
  readonly argv: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
  readonly root?: string;
  readonly folder?: string;
  /** Added to the niceness. */
  readonly nice?: number;
}

type ProgramHandoff = Exclude<Handoff, { console: string }>;

/** `lo`. Without one, systems that keep /bin apart from /usr/bin have their login there. */
export function loginPrograms(entry: Entry): [string, ...string[]] {
  const usual = CAPABILITIES.loginProgram.default;
  const isNamed = entry.given.loginProgram || entry.loginProgram !== usual;
  return isNamed && entry.loginProgram ? [entry.loginProgram] : [usual, '/bin/login'];
}

/** The login or PPP program. Rejects if it cannot be run, saying where it is named. */
export async function findProgram(entry: Entry, code: 'lo' | 'pp', disk: Disk): Promise<string> {
  const candidates = code === 'pp' ? [entry.pppProgram ?? ''] : loginPrograms(entry);
  const { rootFolder: root, workingFolder: folder = '' } = entry;
  const faults: unknown[] = [];
  for (const path of candidates) {
    try {
      await disk.requireProgram(
        root ? join(root, resolve('/', folder, path)) : resolve(folder, path),
      );
      return path;
    } catch (error) {
      // It may be a link that leads somewhere only under the new root.
      const beside = root && (await disk.folder(join(root, resolve('/', folder, path, '..'))));
      if (beside && beside.some((name) => `/${path}`.endsWith(`/${name}`))) return path;
      faults.push(error);
    }
  }
  const origin = code === 'pp' ? entry.given.pppProgram : entry.given.loginProgram;
  const hint = origin ? `${code} at ${formatPlace(origin)}` : 'install it, or name another';
  const subject = `${candidates[0]}${root ? ` under ${root}` : ''}`;
  throw new Error(`cannot run ${subject}: ${describeSystemError(faults[0])} (${hint})`, {
    cause: faults[0],
  });
}

/**
 * `la` was written for a class that asks no name, where it often holds -f. If one was asked all the
 * same, because `al` or `nn` was refused, whoever typed it must give a password.
 */
function ownArguments(handoff: ProgramHandoff, entry: Entry): string | undefined {
  const wasAsked = handoff.to === 'login' && !handoff.authenticated;
  return wasAsked && (entry.autoLogin !== undefined || entry.noName)
    ? undefined
    : entry.loginArguments;
}

function argumentsFor(
  handoff: ProgramHandoff,
  entry: Entry,
  path: string,
  device: string,
): string[] {
  if (handoff.to === 'ppp') return ['ppplogin', device];
  const user = handoff.to === 'login' ? handoff.user : '';
  const own = ownArguments(handoff, entry);
  if (own !== undefined) {
    // Split first, so that a name with a blank in it stays one argument.
    const words = wordsOf(own).map((word) =>
      word.replace(/%[u%]/g, (mark) => (mark === '%u' ? user : '%')),
    );
    return [path, ...words.filter(Boolean)];
  }
  if (handoff.to !== 'login') return ['login', '-p'];
  return ['login', '-p', ...(handoff.authenticated ? ['-f'] : []), '--', user];
}

function variablesOf({ environment = '' }: Entry): [string, string][] {
  return environment.split(',').flatMap((item) => {
    const equals = item.indexOf('=');
    return equals > 0 ? [[item.slice(0, equals), item.slice(equals + 1)]] : [];
  });
}

/** `ev` is laid over `environment`. Rejects if the program cannot be run. */
export async function programFor(
  handoff: ProgramHandoff,
  entry: Entry,
  {
    device,
    environment,
    disk,
  }: { device: string; environment: Program['environment']; disk: Disk },
): Promise<Program> {
  const path = await findProgram(entry, handoff.to === 'ppp' ? 'pp' : 'lo', disk);
  return {
    path,
    argv: argumentsFor(handoff, entry, path, device),
    environment: { ...environment, ...Object.fromEntries(variablesOf(entry)) },
    root: entry.rootFolder || undefined,
    folder: entry.workingFolder || undefined,
    nice: Math.trunc(Number(entry.niceness)) || undefined,
  };
}
