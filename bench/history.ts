// The history: what keeping it costs, and how fast a full one answers.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleClient } from '../src/index';
import { finishRow, roomFor } from '../src/records/history/rows';
import { Writer } from '../src/records/history/store/writer';
import { attach, whenAnswering } from './client';
import { cpuSeconds, SERVER_CORE } from './processes';
import { consoleText, OURS, startSite } from './servers';

export const WITH_HISTORY = {
  name: 'gettyplex --history',
  argv: () => [...OURS.argv(), '--history', 'history'],
  writesWithinMs: 2000,
  // Its thread ends after a minute without work.
  settlesWithinMs: 65_000,
  async check(site, sent) {
    const client = clientOf(site);
    for (let index = 0; index < CONSOLES; index += 37) {
      const pieces = [];
      for await (const { bytes } of client.history(`c${index}`, { raw: true }))
        if (bytes) pieces.push(bytes);
      if (!Buffer.concat(pieces).equals(sent))
        throw new Error(`the history of c${index} is not whole`);
    }
  },
};

const clientOf = ({ port }) =>
  new ConsoleClient({ server: { host: '127.0.0.1', port }, tls: 'off' });

const CONSOLES = 1000;
// Each console says a second's worth at 115200 baud three times a minute, for an hour: 2.07 GB.
const ROW = { reads: 20, readBytes: 576, everyMs: 20_000 };
const ROWS = Number(process.env.BENCH_HISTORY_ROWS ?? 180);
const PANIC = '\r\n[ 99.1] Kernel \x1b[1mpanic\x1b[0m - not syncing\r\n';
const PATTERNS = { word: 'panic', expression: 'Oops: [0-9]+|panic .* sync' };

let filled;

/** A store, and the same text in one file. One line in eight has colour, and five consoles panic. */
function fill() {
  const dir = mkdtempSync(join(tmpdir(), 'gettyplex-bench-'));
  process.once('exit', () => rmSync(dir, { recursive: true }));
  const size = ROW.reads * ROW.readBytes;
  const coloured = consoleText(size * ROWS)
    .toString('latin1')
    .replace(/(?<=[08]\] .*)\bup\b/g, '\x1b[32mup\x1b[0m');
  const text = Buffer.from(coloured, 'latin1');
  const writer = new Writer();
  const { path } = writer.open(dir);
  const began = Date.now() - ROWS * ROW.everyMs;
  for (let row = 0; row < ROWS; row++) {
    const pieces = Array.from({ length: CONSOLES }, (_, index) => {
      const start = row * size;
      const arrivals = Array.from({ length: ROW.reads }, (_, read) => [
        start + read * ROW.readBytes,
        began + row * ROW.everyMs + index + read * 50,
      ]).flat();
      const space = Buffer.concat([text.subarray(start, start + size)], size + roomFor(arrivals));
      if (index % 200 === 7 && row === Math.floor((index / CONSOLES) * (ROWS - 1)))
        space.write(PANIC, 5000, 'latin1');
      return [`c${index}`, { rows: [finishRow(space, start, size, arrivals)], events: [] }];
    });
    writer.write({ path, pieces, maxBytes: Infinity });
    appendFileSync(
      join(dir, 'text'),
      Buffer.concat(pieces.map(([, { rows }]) => rows[0].data.subarray(0, size))),
    );
  }
  writer.close(path, new Map());
  return { dir, began, ratio: statSync(path).size / statSync(join(dir, 'text')).size };
}

/** Keeps a keystroke going round, and gives the longest that one took once the result is called. */
function watchEcho(link) {
  let [longest, sent, isOver] = [0, performance.now(), false];
  link.onData = async () => {
    longest = Math.max(longest, performance.now() - sent);
    await sleep(5);
    sent = performance.now();
    if (!isOver) link.socket.write('x');
  };
  link.socket.write('x');
  return () => {
    isOver = true;
    return longest;
  };
}

async function timed(entries) {
  const started = performance.now();
  const times = [];
  for await (const { type } of entries)
    if (type === 'line') times.push(performance.now() - started);
  return { count: times.length, first: times[0], all: performance.now() - started };
}

export async function fullHistory(_, report) {
  const { dir, began, ratio } = (filled ??= fill());
  const consoles = [
    ...Array(CONSOLES).fill('type uds; uds absent; options ondemand;'),
    'type exec; exec "stty raw -echo; exec cat";',
  ];
  const site = await startSite(OURS, consoles, {
    args: ['--history', dir, '--history-size', '4G'],
  });
  const link = await whenAnswering(() => attach(site.port, `c${CONSOLES}`));
  const client = clientOf(site);
  report.add('a history of 2 GB: size of the file ÷ output in it', OURS.name, ratio);

  for (const [index, work] of ['the first request', 'a later one'].entries()) {
    const since = new Date(began + (ROWS * ROW.everyMs) / 4);
    const { all, count } = await timed(
      client.history(`c${500 + index}`, { since, until: new Date(+since + 600_000) }),
    );
    if (count === 0) throw new Error('ten minutes had no lines');
    report.add("the same: one console's ten minutes (ms)", work, all);
  }
  for (const [kind, grep] of Object.entries(PATTERNS)) {
    const work = `the same: search everything for a${kind === 'word' ? '' : 'n'} ${kind}`;
    const [longestEcho, cpuBefore] = [watchEcho(link), cpuSeconds(site.pid)];
    const { count, first, all } = await timed(client.history('*', { grep }));
    if (count !== 5) throw new Error(`${grep} was found ${count} times`);
    report.add(`${work} (s)`, OURS.name, all / 1000);
    report.add(`${work}: CPU (s)`, OURS.name, cpuSeconds(site.pid) - cpuBefore);
    report.add('the same: first hit (ms)', kind, first);
    report.add("the same: longest pause in a console's echo (ms)", kind, longestEcho());

    const started = performance.now();
    const script = 'TIMEFORMAT="%U %S"; time grep -aE "$0" text';
    const peer = spawn('taskset', ['-c', SERVER_CORE, 'bash', '-c', script, grep], { cwd: dir });
    peer.stdout.resume();
    const [times] = await Promise.all([peer.stderr.toArray(), once(peer, 'exit')]);
    report.add(`${work} (s)`, 'grep', (performance.now() - started) / 1000);
    report.add(
      `${work}: CPU (s)`,
      'grep',
      String(times)
        .split(' ')
        .reduce((sum, time) => sum + Number(time), 0),
    );
  }
  site.child.kill();
  await once(site.child, 'exit');
}
