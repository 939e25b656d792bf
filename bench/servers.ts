// The console servers under test, all on the same config and the same kind of line.
import { closeSync, existsSync, openSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openPty, TTY_OPEN_FLAGS } from '../src/os/pty';
import { getTermios, setTermios } from '../src/os/termios';
import { rawModes } from '../src/os/termios-flags';
import { defer, GETTYPLEX, tempDir, until, which } from '../test/support/harness';
import { freePort } from '../test/support/peers';
import { launch, privateNode } from './processes';

export const OURS = { name: 'gettyplex', argv: () => [privateNode(), GETTYPLEX, 'serve'] };
export const STOCK_BEST = {
  name: 'conserver -m 250',
  argv: () => [which('conserver'), '-m', '250'],
};
export const STOCK_DEFAULT = { name: 'conserver', argv: () => [which('conserver')] };

/** A raw pty whose master the benchmark holds, as the device at the far end of a cable. */
export function cable() {
  const { master, path } = openPty();
  const slave = openSync(path, TTY_OPEN_FLAGS);
  setTermios(master, rawModes(getTermios(master)));
  defer(() => [slave, master].forEach((fd) => closeSync(fd)));
  return { master, path };
}

export const deviceConsole = ({ path }) => `type device; device ${path}; baud 115200; parity none;`;

/** `consoles` are the bodies of the blocks for c0, c1 and so on. */
export async function startSite(contender, consoles, { files = {}, args = [] } = {}) {
  const dir = tempDir(files);
  const port = await freePort();
  const head =
    'access * { trusted 127.0.0.1; }\ndefault * { master 127.0.0.1; rw *; logfile &.log; options !ixon,!ixoff; }\n';
  writeFileSync(
    join(dir, 'site.cf'),
    head + consoles.map((body, index) => `console c${index} { ${body} }\n`).join(''),
  );
  const argv = [
    ...contender.argv(),
    '-C',
    'site.cf',
    '-E',
    '-M',
    '127.0.0.1',
    '-p',
    String(port),
    ...args,
  ];
  return { dir, port, ...launch(argv, dir) };
}

/** Fails unless the log ends with exactly what was sent. */
export async function checkLog(path, sent) {
  await until(
    () =>
      existsSync(path) &&
      statSync(path).size >= sent.length &&
      readFileSync(path).subarray(-sent.length).equals(sent),
    () => `${path} to hold all ${sent.length} bytes; it has ${statSync(path).size}`,
  );
}

/** Numbered lines of text, as a console prints them. */
export function consoleText(size) {
  const text = Buffer.alloc(size);
  for (let at = 0, line = 0; at < size; line++) {
    at += text.write(
      `[${String(line).padStart(12)}] device ${line % 97}: link is up at full duplex, flow control off\r\n`,
      at,
    );
  }
  return text;
}
