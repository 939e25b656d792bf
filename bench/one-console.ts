// One console at full speed, and the round trip of one keystroke.
import { join } from 'node:path';
import { Channel } from '../src/os/channel';
import { within } from '../src/os/pacing';
import { defer, tempDir, which } from '../test/support/harness';
import { freePort } from '../test/support/peers';
import { attach, open, whenAnswering } from './client';
import { launch } from './processes';
import { median } from './report';
import { cable, checkLog, consoleText, deviceConsole, OURS, startSite } from './servers';

const FLOOD = consoleText(64 * 1024 * 1024);
const PIECE = 64 * 1024;
const KEYSTROKES = 3000;

/** The far end of the cable: it echoes what is typed, and can pour out text. */
function device({ master }) {
  let rest = Buffer.alloc(0);
  const pour = () => {
    for (let room = true; room && rest.length > 0; rest = rest.subarray(PIECE))
      room = channel.write(rest.subarray(0, PIECE));
  };
  const channel = new Channel(master, {
    data: (bytes) => channel.write(bytes),
    drain: pour,
    end() {},
  });
  defer(() => channel.stop());
  return (bytes) => {
    rest = bytes;
    pour();
  };
}

async function mebibytesPerSecond(pour, watchers) {
  const received = watchers.map(
    (link) =>
      new Promise((resolve, reject) => {
        let at = 0;
        link.onData = (bytes) => {
          if (
            FLOOD.compare(bytes, 0, bytes.length, at, Math.min(FLOOD.length, at + bytes.length)) !==
            0
          ) {
            reject(new Error(`a watcher lost bytes after ${at}`));
          }
          if ((at += bytes.length) === FLOOD.length) resolve(true);
        };
      }),
  );
  const started = performance.now();
  pour(FLOOD);
  if (!(await within(120_000, Promise.all(received), false)))
    throw new Error('the flood never ended');
  return FLOOD.length / 2 ** 20 / ((performance.now() - started) / 1000);
}

async function echoMicroseconds(link, count = KEYSTROKES) {
  const key = Buffer.from('k');
  const times = [];
  while (times.length < count) {
    const started = performance.now();
    await new Promise((resolve) => {
      link.onData = resolve;
      link.socket.write(key);
    });
    times.push((performance.now() - started) * 1000);
  }
  return median(times);
}

async function oneConsole(contender, watcherCount) {
  const line = cable();
  const site = await startSite(contender, [deviceConsole(line)]);
  const watchers = [];
  while (watchers.length < watcherCount)
    watchers.push(await whenAnswering(() => attach(site.port, 'c0')));
  return { pour: device(line), watchers, log: join(site.dir, 'c0.log') };
}

export const flood = (watcherCount) => async (contender, report) => {
  const { pour, watchers, log } = await oneConsole(contender, watcherCount);
  const work = `one console at full speed to ${watcherCount === 1 ? 'one watcher' : `${watcherCount} watchers`} (MiB/s)`;
  report.add(work, contender.name, await mebibytesPerSecond(pour, watchers));
  await checkLog(log, FLOOD);
};

export async function echo(contender, report) {
  const { watchers, log } = await oneConsole(contender, 1);
  report.add('keystroke echo (µs)', contender.name, await echoMicroseconds(watchers[0]));
  await checkLog(log, Buffer.alloc(KEYSTROKES, 'k'));
}

export const OURS_RAW = {
  name: OURS.name,
  async start(line, port) {
    const files = { 'site.ini': `[console c0]\ntcp = 127.0.0.1:${port}\n` };
    const site = await startSite(OURS, [deviceConsole(line)], {
      files,
      args: ['--settings', 'site.ini'],
    });
    (await whenAnswering(() => attach(site.port, 'c0'))).socket.end();
    return join(site.dir, 'c0.log');
  },
};

export const SER2NET = {
  name: 'ser2net',
  async start({ path }, port) {
    const dir = tempDir();
    const options = `chardelay: false, dev-to-net-bufsize: 65536, net-to-dev-bufsize: 65536, trace-read: ${dir}/trace.log`;
    const connection = `connection: &c0 { accepter: "tcp(nodelay),127.0.0.1,${port}", connector: "serialdev,${path},115200n81,local", options: { ${options} } }`;
    launch([which('ser2net'), '-n', '-u', '-P', join(dir, 'pid'), '-Y', connection], dir);
    return join(dir, 'trace.log');
  },
};

export async function rawTcp(contender, report) {
  const [line, port] = [cable(), await freePort()];
  const log = await contender.start(line, port);
  const pour = device(line);
  const link = await whenAnswering(() => open(port));
  // A server may flush the line as it opens it, so the first key is repeated until it comes back.
  while (!(await within(500, echoMicroseconds(link, 1), false)));
  report.add('raw TCP: keystroke echo (µs)', contender.name, await echoMicroseconds(link));
  report.add('raw TCP: full speed (MiB/s)', contender.name, await mebibytesPerSecond(pour, [link]));
  await checkLog(log, FLOOD);
}
