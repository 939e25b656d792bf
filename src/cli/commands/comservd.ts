// The program under the name `comservd`.
import type { Command } from 'commander';
import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { formatDiagnostic } from '../../config/diagnostic';
import type { Settings } from '../../config/settings';
import { mergeConsoles, readSiteFiles, USUAL_PLACES, usualPlace } from '../../config/server-files';
import { VERSION } from '../../config/version';
import { serve } from '../../server/run';
import { newProgram } from '../program';
import { addServerFlags } from '../server-flags';

const USUAL = { log: '/var/log/comservd.log', pid: '/run/comservd.pid' };

function build(name: string): { program: Command; flags: () => Partial<Settings> } {
  const program = newProgram(
    name,
    'Make links to the ports of terminal servers, and offer local serial ports on TCP.',
  ).option('-f, --file <FILE>', `comservd.conf to read (${USUAL_PLACES.comservd.join(' or ')})`);
  const flags = addServerFlags(program, [
    'listenHost',
    'socket',
    'settings',
    'logFile',
    'pidFile',
    'verbose',
  ]);
  program
    .option('--no-daemon', 'stay in the foreground')
    .version(`gettyplex ${VERSION}`, '-V, --version', 'print the version')
    .addHelpText(
      'after',
      `\nIt goes into the background once started. It logs to ${USUAL.log}\nand writes ${USUAL.pid}, unless told otherwise.`,
    );
  return { program, flags };
}

export function comservdProgram(name: string): Command {
  return build(name).program;
}

function canWrite(path: string): boolean {
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Says what is wrong while there still is a terminal to say it on. */
function forBackground(name: string, flags: Partial<Settings>): Partial<Settings> {
  const files = readSiteFiles(flags);
  for (const one of mergeConsoles(files).diagnostics) console.error(formatDiagnostic(one));
  // Not conserver's files: the two may well run side by side.
  const { logFile = USUAL.log, pidFile = USUAL.pid } = files.given;
  if (!canWrite(logFile))
    console.error(`${name}: cannot write ${logFile}: name another log with -L`);
  return { ...flags, logFile, pidFile };
}

export function run(args: string[], name: string): Promise<number> {
  const { program, flags } = build(name);
  const { file, daemon } = program
    .parse(args, { from: 'user' })
    .opts<{ file?: string; daemon: boolean }>();
  const comservd = file ?? usualPlace('comservd') ?? USUAL_PLACES.comservd[0];
  const given = { ...flags(), comservd, daemon };
  return serve(daemon ? forBackground(name, given) : given);
}
