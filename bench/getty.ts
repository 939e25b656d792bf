// A getty's start and memory beside agetty's and an empty Node program's, and an idle line of --ttys.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Channel } from '../src/os/channel';
import { openPty, TTY_OPEN_FLAGS } from '../src/os/pty';
import { cleanUp, defer, GETTYPLEX, tempDir, which } from '../test/support/harness';
import { privateSystem } from '../test/support/namespace';
import { launch, privateNode, pssMiB } from './processes';
import { median } from './report';

const STARTS = 9;
const LINES = { few: 100, many: 1100 };

function terminal() {
  const { master, path } = openPty();
  const slave = openSync(path, TTY_OPEN_FLAGS);
  const prompted = new Promise((resolve) => {
    let text = '';
    const data = (bytes) => (text += bytes).includes('login: ') && resolve(performance.now());
    const channel = new Channel(master, { data, drain() {}, end() {} });
    defer(() => {
      channel.stop();
      [slave, master].forEach((fd) => closeSync(fd));
    });
  });
  return { name: path.slice('/dev/'.length), prompted };
}

async function firstPrompt(argv) {
  const { name, prompted } = terminal();
  const { pid, started } = launch(argv(name), tempDir());
  return { ms: (await prompted) - started, pss: pssMiB(pid) };
}

async function emptyNode() {
  const { child, started } = launch([privateNode(), 'empty.js'], tempDir({ 'empty.js': '' }));
  await once(child, 'exit');
  return { ms: performance.now() - started };
}

async function idleLinesMiB(count) {
  const lines = Array.from({ length: count }, terminal);
  const ttys = lines.map(({ name }) => `${name} "getty 3wire" vt100 on secure\n`).join('');
  const { pid } = launch([privateNode(), GETTYPLEX, 'serve', '--ttys', 'ttys'], tempDir({ ttys }));
  await Promise.all(lines.map(({ prompted }) => prompted));
  await sleep(2000);
  return pssMiB(pid);
}

/** One round, as rows for the report. */
async function measure() {
  const starts = {
    gettyplex: () => firstPrompt((line) => [privateNode(), GETTYPLEX, 'getty', '3wire', line]),
    'gettyplex agetty': () =>
      firstPrompt((line) => [privateNode(), GETTYPLEX, 'agetty', '-L', '--noclear', line]),
    'empty Node program': emptyNode,
    agetty: () => firstPrompt((line) => [which('agetty'), '-L', '--noclear', line]),
  };
  const results = Object.fromEntries(Object.keys(starts).map((name) => [name, []]));
  for (let start = 0; start < STARTS; start++) {
    for (const name of Object.keys(starts)) {
      if (name !== 'agetty' || start === 0)
        results[name].push(await starts[name]().finally(cleanUp));
    }
  }
  const few = await idleLinesMiB(LINES.few).finally(cleanUp);
  const many = await idleLinesMiB(LINES.many).finally(cleanUp);
  const of = (name, field) => median(results[name].map((result) => result[field]));
  const agettys = [];
  for (let count = 0; count < 20; count++) {
    const { name, prompted } = terminal();
    agettys.push({ prompted, ...launch([which('agetty'), '-L', '--noclear', name], tempDir()) });
  }
  await Promise.all(agettys.map(({ prompted }) => prompted));
  const perAgetty = median(agettys.map(({ pid }) => pssMiB(pid))) * 1024;
  await cleanUp();
  return [
    ...Object.keys(starts).map((name) => [
      'getty: time to the first prompt (ms)',
      name,
      of(name, 'ms'),
    ]),
    ...['gettyplex', 'agetty'].map((name) => [
      'one getty: memory, PSS (MiB)',
      name,
      of(name, 'pss'),
    ]),
    [
      'each further idle line: memory, PSS (KiB)',
      'gettyplex',
      ((many - few) * 1024) / (LINES.many - LINES.few),
    ],
    ['each further idle line: memory, PSS (KiB)', 'agetty', perAgetty],
  ];
}

/** Gettys write utmp, so the round runs as a program of its own in a private system. */
export async function gettys(_, report) {
  const system = await privateSystem();
  const child = spawn(...system.wrap(process.execPath, ['--import', 'tsx', __filename]), {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  for (const row of JSON.parse((await child.stdout.toArray()).join(''))) report.add(...row);
}

if (require.main === module) measure().then((rows) => console.log(JSON.stringify(rows)));
