// What is run on the line at the end: login or the PPP program, with its arguments and environment.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { describeSystemError, formatPlace } from '../config/diagnostic';
import type { Entry } from '../config/gettytab/resolve';
import type { Handoff } from './greet';

export interface Program {
  readonly path: string;
  readonly argv: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
}

type ProgramHandoff = Exclude<Handoff, { console: string }>;

/** `lo`. Without one, systems that keep /bin apart from /usr/bin have their login there. */
export function loginProgram(entry: Entry): string {
  if (entry.given.loginProgram && entry.loginProgram) return entry.loginProgram;
  return ['/usr/bin/login', '/bin/login'].find(existsSync) ?? '/usr/bin/login';
}

function argumentsFor(handoff: ProgramHandoff, device: string): string[] {
  switch (handoff.to) {
    case 'login':
      return ['login', '-p', ...(handoff.authenticated ? ['-f'] : []), '--', handoff.user];
    case 'login without a name':
      return ['login', '-p'];
    case 'ppp':
      return ['ppplogin', device];
  }
}

function variablesOf({ environment = '' }: Entry): [string, string][] {
  return environment.split(',').flatMap((item) => {
    const equals = item.indexOf('=');
    return equals > 0 ? [[item.slice(0, equals), item.slice(equals + 1)]] : [];
  });
}

/** `ev` is laid over `environment`. Throws if the program cannot be run, saying where it is named. */
export function programFor(
  handoff: ProgramHandoff,
  entry: Entry,
  device: string,
  environment: Program['environment'],
): Program {
  const ppp = handoff.to === 'ppp';
  const path = ppp ? handoff.program : loginProgram(entry);
  try {
    accessSync(path, constants.X_OK);
    if (!statSync(path).isFile()) throw new Error('not a file');
  } catch (error) {
    const origin = ppp ? entry.given.pppProgram : entry.given.loginProgram;
    const code = ppp ? 'pp' : 'lo';
    const hint = origin
      ? `${code} at ${formatPlace(origin)}`
      : 'install it, or name another with lo';
    throw new Error(`cannot run ${path}: ${describeSystemError(error)} (${hint})`, {
      cause: error,
    });
  }
  return {
    path,
    argv: argumentsFor(handoff, device),
    environment: { ...environment, ...Object.fromEntries(variablesOf(entry)) },
  };
}
