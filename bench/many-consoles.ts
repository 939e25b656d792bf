// A thousand busy serial consoles, and ten thousand quiet ones on Unix sockets.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeSome } from '../src/os/descriptor';
import { defer, tempDir, until } from '../test/support/harness';
import { attach, whenAnswering } from './client';
import { cpuSeconds, pssMiB } from './processes';
import { cable, checkLog, consoleText, deviceConsole, OURS, startSite } from './servers';

const CONSOLES = 1000;
const BURST = { ms: 50, bytes: 576, count: 120 };
const IDLE_MS = 3000;

async function secondsUntilAttached(site, index) {
  (await whenAnswering(() => attach(site.port, `c${index}`))).socket.destroy();
  return (performance.now() - site.started) / 1000;
}

export async function busyConsoles(contender, report) {
  const cables = Array.from({ length: CONSOLES }, cable);
  const site = await startSite(contender, cables.map(deviceConsole));
  report.add(
    '1,000 consoles: start until the last can be attached (s)',
    contender.name,
    await secondsUntilAttached(site, CONSOLES - 1),
  );
  await secondsUntilAttached(site, 0);
  await sleep(1000);

  const text = consoleText(BURST.bytes * BURST.count);
  const [cpuBefore, started] = [cpuSeconds(site.pid), performance.now()];
  for (let burst = 0; burst < BURST.count; burst++) {
    await sleep(Math.max(0, started + burst * BURST.ms - performance.now()));
    for (const { master } of cables) {
      for (
        let rest = text.subarray(burst * BURST.bytes, (burst + 1) * BURST.bytes);
        rest.length > 0;
      ) {
        rest = rest.subarray(Math.max(0, writeSome(master, rest)));
        if (rest.length > 0) await sleep(1);
      }
    }
  }
  const memory = pssMiB(site.pid);
  for (let index = 0; index < CONSOLES; index++)
    await checkLog(join(site.dir, `c${index}.log`), text);
  await sleep(contender.writesWithinMs ?? 0);
  report.add(
    '1,000 consoles at 115200 baud for 6 s: CPU (s)',
    contender.name,
    cpuSeconds(site.pid) - cpuBefore,
  );
  report.add('the same: memory, PSS (MiB)', contender.name, memory);
  await contender.check?.(site, text);
}

export async function idleConsoles(contender, report) {
  const site = await startSite(
    contender,
    Array.from({ length: CONSOLES }, cable).map(deviceConsole),
  );
  await secondsUntilAttached(site, CONSOLES - 1);
  // Long enough for V8 to have tidied up after the start, which it does once, at about 17 s.
  await sleep(contender.settlesWithinMs ?? 25_000);
  const before = cpuSeconds(site.pid);
  await sleep(IDLE_MS);
  report.add(
    '1,000 idle consoles: CPU (ms per s)',
    contender.name,
    ((cpuSeconds(site.pid) - before) * 1e6) / IDLE_MS,
  );
  report.add('1,000 idle consoles: memory, PSS (MiB)', contender.name, pssMiB(site.pid));
}

/** Each console takes two descriptors: its socket and its log. */
export function largestSite() {
  const limit = Number(/open files +\S+ +(\d+)/.exec(readFileSync('/proc/self/limits', 'utf8'))[1]);
  return Math.min(10_000, Math.floor((limit - 100) / 200) * 100);
}

/** The blocks of so many `uds` consoles, and the connections that they make. */
export async function socketsFor(count) {
  const dir = tempDir();
  const sockets = new Set();
  defer(() => sockets.forEach((socket) => socket.destroy()));
  const paths = Array.from({ length: count / 100 }, (_, index) => join(dir, `s${index}`));
  for (const path of paths) {
    const server = createServer((socket) => sockets.add(socket.on('error', () => {})));
    defer(() => void server.close());
    await once(server.listen(path), 'listening');
  }
  const blockOf = (_, index) => `type uds; uds ${paths[index % paths.length]};`;
  return { blocks: Array.from({ length: count }, blockOf), sockets };
}

export async function socketConsoles(count, report) {
  const greeting = Buffer.from('ready\r\n');
  const { blocks, sockets } = await socketsFor(count);
  const site = await startSite(OURS, blocks);
  await until(() => sockets.size >= count);
  const name = `${count.toLocaleString('en')} consoles`;
  report.add(
    '`uds` consoles: start until all are up (s)',
    name,
    await secondsUntilAttached(site, count - 1),
  );
  for (const socket of sockets) socket.write(greeting);
  for (let index = 0; index < count; index++)
    await checkLog(join(site.dir, `c${index}.log`), greeting);
  report.add('`uds` consoles: memory, PSS (MiB)', name, pssMiB(site.pid));
}
