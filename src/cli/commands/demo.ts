// `npm start`: `gettyplex share`, with a real getty to stand in when no device is named.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Console } from '../../mux/console';
import { runToExit } from '../exit';
import { PROGRAM, shellWord } from '../share/directions';
import { privateFolder } from '../share/run';
import { run } from './share';

const CONSOLE = 'local';
const PROMPT_PATIENCE_MS = 20_000;
const isRoot = process.getuid?.() === 0;

function gettyCommand(folder: string): string {
  const octal = (character: string): string =>
    `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  const ownShell = join(__dirname, '../scripts/own-shell.sh').replace(/[:\\^]/g, octal);
  const gettytab = join(folder, 'gettytab');
  const banner = 'im=\\r\\ngettyplex on %h (%t)\\r\\n\\r\\n:lm=%h login\\072 ';
  writeFileSync(
    gettytab,
    `default:np:nc:ce:ck:ht:dx:${banner}:${isRoot ? '' : `lo=${ownShell}:`}\n`,
  );
  const term = process.env.TERM ?? 'dumb';
  const words = [process.execPath, PROGRAM, 'getty', '-f', gettytab, '--term', term];
  return `exec ${words.map(shellWord).join(' ')}`;
}

/** A getty throws away what is typed before its prompt, and piped input would not wait for it. */
async function prompted({ stream }: Console): Promise<void> {
  const deadline = performance.now() + PROMPT_PATIENCE_MS;
  while (!stream.recent().includes('login: ') && performance.now() < deadline) await sleep(20);
}

runToExit('gettyplex', () => {
  const folder = privateFolder();
  const introduction = [
    `Console "${CONSOLE}" is a real getty on a new pty, shared by a private server.`,
    ...(isRoot ? [] : ['Only root may run login, so any name leads to your own shell.']),
    'For a real cable, run "npm start -- DEVICE"; flags go after the -- too.',
  ];
  const lines = [{ name: CONSOLE, kind: 'exec', source: gettyCommand(folder) } as const];
  const sharing = { lines, history: join(folder, 'history') };
  return run(process.argv.slice(2), 'npm start --', { sharing, introduction, whenReady: prompted });
});
