// `npm start`: a private server with one console, a real getty, and the user attached to it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { signInLink } from '../../frontends/web';
import type { Console } from '../../mux/console';
import type { Site } from '../../frontends/site';
import { setWindowSize } from '../../os/termios';
import { serve } from '../../server/run';
import { runToExit } from '../exit';

const CONSOLE = 'local';
const CHECKOUT = join(__dirname, '..');
const PROGRAM = join(CHECKOUT, 'bin/gettyplex');
const PROMPT_PATIENCE_MS = 20_000;
// After piped input has ended, this much silence means that the answers are in.
const QUIET_MS = 2000;
const uid = process.getuid?.() ?? -1;

const shellWord = (text: string): string =>
  /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

function writeConfig(dir: string): string {
  const octal = (character: string): string =>
    `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  const ownShell = join(CHECKOUT, 'scripts/own-shell.sh').replace(/[:\\^]/g, octal);
  const gettytab = join(dir, 'gettytab');
  const banner = 'im=\\r\\ngettyplex on %h (%t)\\r\\n\\r\\n:lm=%h login\\072 ';
  writeFileSync(
    gettytab,
    `default:np:nc:ce:ck:ht:dx:${banner}:${uid === 0 ? '' : `lo=${ownShell}:`}\n`,
  );

  const term = process.env.TERM ?? 'dumb';
  const getty = [process.execPath, PROGRAM, 'getty', '-f', gettytab, '--term', term]
    .map(shellWord)
    .join(' ');
  // No host is trusted and no password is right, so only the socket and the token let anyone in.
  const config = join(dir, 'conserver.cf');
  const command = `exec ${getty}`.replace(/[\\"{};#]/g, '\\$&');
  writeFileSync(
    config,
    `console ${CONSOLE} { master localhost; type exec; exec ${command}; rw *; }\n`,
  );
  return config;
}

function followWindowSize(site: Site, shared: Console): void {
  const apply = (): void => {
    const fd = shared.link.line?.details.fd;
    const { rows = 24, columns = 80 } = process.stdout;
    if (fd !== undefined) setWindowSize(fd, { rows, columns });
  };
  site.consoles.on('status', apply);
  process.stdout.on('resize', apply);
}

/** A getty throws away what is typed before its prompt, and piped input would not wait for it. */
async function prompted(shared: Console): Promise<void> {
  const deadline = performance.now() + PROMPT_PATIENCE_MS;
  while (!shared.stream.recent().includes('login: ') && performance.now() < deadline)
    await sleep(20);
}

/** Passes a script on, and leaves after it. With no input at all, the server just stays up. */
async function feed(keys: NodeJS.WritableStream, shared: Console): Promise<void> {
  let typed = false;
  for await (const bytes of process.stdin) {
    typed = true;
    keys.write(bytes);
  }
  if (!typed) return;
  do await sleep(QUIET_MS);
  while (Date.now() - shared.stream.lastOutputAt < QUIET_MS);
  keys.write('\x05c.');
}

async function attachUser(site: Site, socket: string): Promise<void> {
  const shared = site.consoles.find(CONSOLE);
  if (!shared) throw new Error('the built-in console is missing');
  followWindowSize(site, shared);
  const link = signInLink(site, await site.access.identify({ way: 'http', proof: 'kernel', uid }));
  const watch = [PROGRAM, 'console', '--socket', socket, '-S', CONSOLE].map(shellWord).join(' ');
  console.log(`Console "${CONSOLE}" is a real getty on a new pty, shared by a private server.`);
  if (uid !== 0) console.log('Only root may run login, so any name leads to your own shell.');
  console.log(`  Watch from a second terminal:  ${watch}`);
  console.log(`  Open in a browser:             ${link}`);
  console.log('  Leave, and stop the server:    Ctrl-E, c, then a full stop\n');
  await prompted(shared);

  const args = [PROGRAM, 'console', '-n', '-C', '/dev/null', '--socket', socket, '-A', CONSOLE];
  const client = spawn(process.execPath, args, { stdio: [process.stdin.isTTY ? 0 : 'pipe', 1, 2] });
  if (client.stdin)
    void feed(
      client.stdin.on('error', () => {}),
      shared,
    );
  void once(client, 'exit').then(site.quit);
}

runToExit('gettyplex', () => {
  const dir = mkdtempSync(join(tmpdir(), 'gettyplex-'));
  process.once('exit', () => rmSync(dir, { recursive: true, force: true }));
  const socket = join(dir, 'socket');
  return serve(
    {
      config: writeConfig(dir),
      tcp: false,
      socket,
      http: { host: '127.0.0.1', port: 0 },
      passwordFile: '/dev/null',
      logFile: join(dir, 'server.log'),
    },
    { alwaysLogFile: true, onReady: (site) => attachUser(site, socket) },
  );
});
