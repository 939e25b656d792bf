// How long one console's echo stands still while the server works on all of ten thousand.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Channel } from '../src/os/channel';
import { defer, until } from '../test/support/harness';
import { hashPassword } from '../test/support/namespace';
import { freePort } from '../test/support/peers';
import { attach, open, whenAnswering } from './client';
import { socketsFor } from './many-consoles';
import { cable, deviceConsole, OURS, startSite } from './servers';

// What a piece of work has set going, such as the reopening of logs, counts too.
const AFTERMATH_MS = 1000;

async function download(port, path) {
  const [response] = await once(
    get({ host: '127.0.0.1', port, path, auth: 'bench:bench' }),
    'response',
  );
  if (response.statusCode !== 200) throw new Error(`${path}: status ${response.statusCode}`);
  await once(response.resume(), 'end');
}

async function list(port) {
  const link = await open(port);
  link.socket.write('login bench\r\ninfo\r\nexit\r\n');
  await once(link.socket, 'close');
}

async function longestEchoMs(link, work) {
  let [longest, isOver] = [0, false];
  const working = work()
    .then(() => sleep(AFTERMATH_MS))
    .finally(() => (isOver = true));
  working.catch(() => {});
  while (!isOver) {
    const started = performance.now();
    await new Promise((resolve) => {
      link.onData = resolve;
      link.socket.write('k');
    });
    longest = Math.max(longest, performance.now() - started);
    await sleep(1);
  }
  await working;
  return longest;
}

export async function pauses(count, report) {
  const [line, http, { blocks, sockets }] = [cable(), await freePort(), await socketsFor(count)];
  const echo = new Channel(line.master, { data: (key) => echo.write(key), drain() {}, end() {} });
  defer(() => echo.stop());
  const site = await startSite(OURS, [deviceConsole(line), ...blocks.slice(1)], {
    files: { passwd: `bench:${hashPassword('bench')}\n` },
    args: ['--http', `127.0.0.1:${http}`, '-P', 'passwd'],
  });
  const link = await whenAnswering(() => attach(site.port, 'c0'));
  await until(() => sockets.size >= count - 1);
  await sleep(AFTERMATH_MS);

  const [config, output] = [join(site.dir, 'site.cf'), join(site.dir, 'server.out')];
  const reloads = () => readFileSync(output, 'utf8').split('reloaded: ').length;
  const reload = (edit) => async () => {
    const before = reloads();
    writeFileSync(config, edit(readFileSync(config, 'utf8')));
    site.child.kill('SIGHUP');
    while (reloads() === before) await sleep(100);
  };
  const works = {
    scrape: () => download(http, '/metrics'),
    'listing by the API': () => download(http, '/api/consoles'),
    'listing by `console -i`': () => list(site.port),
    'reload, unchanged': reload((text) => text),
    'reload that changes every console': reload((text) => text.replace('rw *;', 'rw *; motd new;')),
  };
  const row = `${count.toLocaleString('en')} consoles: longest pause in one's echo (ms)`;
  for (const [name, work] of Object.entries(works))
    report.add(`${row}, ${name}`, OURS.name, await longestEchoMs(link, work));
}
