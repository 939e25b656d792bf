import fc from 'fast-check';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { findGroup, findUser, groupIdsOf } from '../../src/os/accounts';
import { ByteQueue } from '../../src/os/byte-queue';
import { Channel } from '../../src/os/channel';
import { ioctlQuery, requireKnownProcessor } from '../../src/os/libc';
import { Backoff, Lane } from '../../src/os/pacing';
import { TTY_OPEN_FLAGS } from '../../src/os/pty';
import { getTermios, setTermios } from '../../src/os/termios';
import { LFLAG } from '../../src/os/termios-flags';
import { addWatch, IN, openInotify } from '../../src/os/inotify';
import { WriteBatch } from '../../src/os/write-many';
import { assert, defer, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { run } from '../support/peers';
import { check } from '../support/property';

test('stty sees a standard speed, and any other speed reads back', async () => {
  const device = fakeDevice();
  setTermios(device.master, { ...device.modes(), ispeed: 115200, ospeed: 115200 });
  assert.is((await run('stty', ['-F', device.path, 'speed'])).stdout, '115200\n');
  setTermios(device.master, { ...device.modes(), ispeed: 1200, ospeed: 56200 });
  assert.equal([device.modes().ispeed, device.modes().ospeed], [1200, 56200]);
});

test('a processor with other layouts is refused by name', () => {
  assert.throws(() => requireKnownProcessor('ppc64'), /not on ppc64/);
});

test('a channel queues what a full pty cannot take, and delivers it in order', async () => {
  const device = fakeDevice();
  const fd = openSync(device.path, TTY_OPEN_FLAGS);
  const received = [];
  const channel = new Channel(fd, {
    data: (bytes) => received.push(Buffer.from(bytes)),
    drain() {},
    end() {},
  });
  defer(() => {
    channel.stop();
    closeSync(fd);
  });
  const sent = Buffer.from(Array.from({ length: 500_000 }, (_, index) => index % 251));
  assert.is(device.send(sent), false);
  await once(device, 'drain');
  await until(() => Buffer.concat(received).equals(sent));
});

const FIONREAD = 0x541b;

test('of lines that are read together, each gets its own bytes, even if another stops it', async () => {
  const devices = Array.from({ length: 20 }, () => fakeDevice());
  const heard = devices.map(() => '');
  const channels = devices.map(({ path }, index) => {
    const data = (bytes) => {
      heard[index] += bytes;
      for (const channel of channels) channel.stop();
    };
    const channel = new Channel(openSync(path, TTY_OPEN_FLAGS), { data, drain() {}, end() {} });
    defer(() => (channel.stop(), closeSync(channel.fd)));
    return channel;
  });
  devices.forEach((device, index) => device.send(`line ${index}`));
  while (channels.some(({ fd }) => ioctlQuery('FIONREAD', fd, FIONREAD) === 0));
  await until(() => heard.some(Boolean));
  assert.equal(
    heard,
    devices.map((_, index) => `line ${index}`),
  );
});

test('lines that are ready together lose nothing to long output, a hang-up or a refused read', async () => {
  const devices = Array.from({ length: 20 }, () => fakeDevice());
  // The kernel will not read this kind together with others, as it would no terminal before 5.11.
  const [inotify, dir] = [openInotify(), tempDir()];
  await addWatch(inotify, dir, IN.create);
  const fds = [...devices.map(({ path }) => openSync(path, TTY_OPEN_FLAGS)), inotify];
  const heard = fds.map(() => '');
  for (const [index, fd] of fds.entries()) {
    const [data, end] = [(bytes) => (heard[index] += bytes), () => (heard[index] += 'end')];
    const channel = new Channel(fd, { data, drain() {}, end });
    defer(() => (channel.stop(), closeSync(fd)));
  }
  const sent = devices.map((_, index) =>
    index ? `${index};`.repeat(2000).slice(0, 256 * index) : 'end',
  );
  devices[0].unplug();
  for (let index = 1; index < devices.length; index++) {
    if (index === 10) writeFileSync(join(dir, 'made'), '');
    devices[index].send(sent[index]);
    while (ioctlQuery('FIONREAD', fds[index], FIONREAD) === 0);
  }
  await until(
    () =>
      heard.at(-1).includes('made') && sent.every((text, at) => heard[at].length >= text.length),
  );
  assert.equal(heard.slice(0, -1), sent);
});

test('a line that was emptied in a crowd is still read to its end, there or alone', async () => {
  const devices = Array.from({ length: 12 }, () => fakeDevice());
  const fds = devices.map(({ path }) => openSync(path, TTY_OPEN_FLAGS));
  const [heard, sent] = [fds.map(() => ''), fds.map(() => '')];
  for (const [index, fd] of fds.entries()) {
    const channel = new Channel(fd, {
      data: (bytes) => (heard[index] += bytes),
      drain() {},
      end() {},
    });
    defer(() => (channel.stop(), closeSync(fd)));
  }
  const sendTogether = async (texts) => {
    for (const [index, text] of Object.entries(texts)) {
      devices[index].send(text);
      sent[index] += text;
      while (ioctlQuery('FIONREAD', fds[index], FIONREAD) < text.length);
    }
    await until(() => String(heard) === String(sent));
  };
  const prompts = fds.map(() => '> ');
  await sendTogether(prompts);
  // In line mode, a read gives one line however many wait.
  for (const fd of fds.slice(0, 2)) setTermios(fd, { ...getTermios(fd), lflag: LFLAG.ICANON });
  await sendTogether({ 0: 'one\ntwo\nthree\n' });
  await sendTogether({ ...prompts, 0: 'four\n', 1: 'one\ntwo\nthree\n', 2: 'x'.repeat(4000) });
  await sendTogether({ 3: 'alone' });
  assert.equal(heard, sent);
});

test('after a hang-up a channel does not pass input off as delivered', async () => {
  const device = fakeDevice();
  const fd = openSync(device.path, TTY_OPEN_FLAGS);
  defer(() => closeSync(fd));
  const heard = [];
  const channel = new Channel(fd, {
    data() {},
    drain: () => heard.push('drain'),
    end: () => heard.push('end'),
  });
  assert.is(channel.write(Buffer.alloc(500_000)), false);
  device.unplug();
  await until(() => heard.length > 0);
  assert.equal([heard, channel.write(Buffer.of(1))], [['end'], false]);
});

test('in a batch of writes, one that fails does not spoil the others', async () => {
  const path = join(tempDir(), 'file');
  const [file, readOnly] = [openSync(path, 'a'), openSync('/dev/null', 'r')];
  defer(() => [file, readOnly].forEach((fd) => closeSync(fd)));
  const batch = WriteBatch.create();
  for (const [fd, text] of [
    [file, 'one'],
    [readOnly, 'refused'],
  ]) {
    batch.begin(fd);
    batch.add(Buffer.from(text));
  }
  const results = [];
  await batch.write((_, count, rest) => results.push([count, rest?.toString()]));
  assert.equal(results, [
    [3, undefined],
    [0, 'refused'],
  ]);
  assert.is(readFileSync(path, 'utf8'), 'one');
});

test('a byte queue behaves as one long buffer', () => {
  const step = fc.tuple(fc.constantFrom('push', 'drop', 'shift'), fc.nat(100_000));
  check(
    fc.property(fc.array(step), (steps) => {
      const queue = new ByteQueue();
      let model = Buffer.alloc(0);
      for (const [index, [action, size]] of steps.entries()) {
        if (action === 'push') {
          const bytes = Buffer.alloc(size, `${index}:${size};`);
          queue.push(bytes);
          model = Buffer.concat([model, bytes]);
        } else if (action === 'drop') {
          queue.drop(size);
          model = model.subarray(size);
        } else {
          const bytes = queue.shift(size);
          assert.ok(bytes.equals(model.subarray(0, bytes.length)));
          assert.is(bytes.length > 0, size > 0 && model.length > 0);
          model = model.subarray(bytes.length);
        }
        assert.is(queue.length, model.length);
      }
    }),
  );
});

test('accounts are found by name and number, and look-alikes are not', async () => {
  const { username, uid, gid } = userInfo();
  assert.is((await findUser(username)).uid, uid);
  assert.is((await findUser(uid)).name, username);
  assert.ok((await groupIdsOf(await findUser(uid))).includes(gid));
  assert.is((await findGroup(0)).name, 'root');
  assert.is(await findUser('root\0x'), undefined);
  assert.is(await findUser(2 ** 32), undefined);
});

test('back-off doubles up to its ceiling', () => {
  const backoff = new Backoff(100, 300);
  assert.equal([backoff.next(), backoff.next(), backoff.next()], [100, 200, 300]);
});

test('a lane never runs more jobs at once than its width', async () => {
  const lane = new Lane(2);
  let running = 0;
  const job = async () => {
    const seen = ++running;
    await new Promise(setImmediate);
    running--;
    return seen;
  };
  assert.is(Math.max(...(await Promise.all([1, 2, 3, 4, 5].map(() => lane.run(job))))), 2);
});
