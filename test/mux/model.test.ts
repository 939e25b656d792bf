// Random runs of everything that can happen to a console, on lines that keep to their baud rates.
// Each byte, either way, must be delivered once and in order, or be counted in a notice.
import fc from 'fast-check';
import { createCipheriv } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { assert, cleanUp, defer, tempDir, test, until } from '../support/harness';
import { check } from '../support/property';
import { callerNamed, logAt, multiplexer, specOf } from './rig';

const MIB = 2 ** 20;
/** What devices say and writers type: every value, and no two places alike. */
const NOISE = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(
  Buffer.alloc(24 * MIB),
);
const DRIVER_BUFFER = 4096;

class World {
  /** How much the device has said, and wants to. */
  said = 0;
  wanted = 0;
  viewers = [];
  /** The first thing that went wrong inside a call from the console. */
  fault = undefined;
  rotations = 0;
  isBlocked = false;

  constructor({ baud, maxBytes }) {
    this.bytesPerMs = baud / 10_000;
    this.dir = tempDir();
    this.path = join(this.dir, 'log');
    this.mux = multiplexer();
    this.base = { log: logAt(this.path, { maxBytes }) };
    this.mux.apply(specOf(this.base));
    [this.console] = this.mux.consoles.all;
    let last = performance.now();
    const timer = setInterval(() => this.#pass(-last + (last = performance.now())), 1);
    defer(() => clearInterval(timer));
  }

  expect(holds, what) {
    if (!holds) this.fault ??= what;
  }

  /** The open line, with a driver's buffer put behind it. */
  get line() {
    const { line } = this.console;
    if (line && line.buffered === undefined) {
      line.buffered = 0;
      line.unsent = () => line.buffered;
      line.write = (bytes, user) => {
        this.viewers.find(({ caller }) => caller.user === user).delivered(bytes);
        return (line.buffered += bytes.length) < DRIVER_BUFFER;
      };
    }
    return line;
  }

  say(count) {
    for (let left = Math.min(count, NOISE.length - this.said); left > 0; left -= 65_536) {
      if (!this.line || this.line.paused) return;
      const bytes = Buffer.from(NOISE.subarray(this.said, (this.said += Math.min(left, 65_536))));
      this.line.events.data(bytes);
      // A line may use its buffer again at once.
      bytes.fill(0);
    }
  }

  #pass(ms) {
    const { line } = this;
    const count = Math.ceil(ms * this.bytesPerMs);
    this.say(Math.min(count, this.wanted - this.said));
    if (!line?.buffered) return;
    const wasFull = line.buffered >= DRIVER_BUFFER;
    line.buffered = Math.max(0, line.buffered - count);
    if (wasFull && line.buffered < DRIVER_BUFFER) line.events.drain();
  }

  /** As logrotate: the names sort in the order of their making. */
  rotate() {
    if (this.base.log.maxBytes > 0 || this.isBlocked || !existsSync(this.path)) return false;
    renameSync(this.path, `${this.path}-${String(this.rotations++).padStart(4, '0')}`);
    return true;
  }

  mendDisk() {
    if (this.isBlocked) rmdirSync(this.path);
    this.isBlocked = false;
  }

  /** The log, but for what its markers say is lost, is what the device said. */
  checkLog() {
    const names = readdirSync(this.dir).filter((name) => name !== 'log');
    const files = [...names.sort(), 'log'].map((name) => readFileSync(join(this.dir, name)));
    let [rest, at] = [Buffer.concat(files), 0];
    while (rest.length > 0) {
      const marker = rest.indexOf('[-- Logging resumed');
      const bytes = marker < 0 ? rest : rest.subarray(0, marker);
      assert.ok(bytes.equals(NOISE.subarray(at, (at += bytes.length))), 'the log is wrong');
      if (marker < 0) break;
      const end = rest.indexOf(']\r\n', marker) + 3;
      at += Number(/(\d+) bytes lost/.exec(rest.toString('latin1', marker, end))[1]);
      rest = rest.subarray(end);
    }
    assert.is(at, this.said);
  }
}

class Viewer {
  takes = true;
  isThere = true;
  /** What it has typed that is neither delivered nor dropped. */
  typed = Buffer.alloc(0);
  dropped = { told: 0, heard: 0 };

  constructor(world, how) {
    this.world = world;
    this.caller = callerNamed(`u${world.viewers.length}`);
    this.at = world.said;
    // Some take a little at once, as a nearly full socket does.
    if (how % 2) this.sendAtOnce = (bytes) => (this.takes ? this.#see(bytes.subarray(0, 5000)) : 0);
    this.attachment = world.console.attach(this, { wantsSeat: true, program: how % 3 === 0 });
    // A stalled or departed viewer hears late or never, so the model listens earlier.
    const notify = this.attachment.notify.bind(this.attachment);
    this.attachment.notify = (notice) => {
      if (notice.type === 'input dropped') this.#lose(notice);
      notify(notice);
    };
  }

  type(count) {
    if (!this.isThere || this.attachment.waitsForRoom) return;
    const bytes = NOISE.subarray(this.at % MIB, (this.at % MIB) + count);
    this.typed = Buffer.concat([this.typed, bytes]);
    this.attachment.write(bytes);
  }

  delivered(bytes) {
    this.world.expect(bytes.equals(this.typed.subarray(0, bytes.length)), 'input is out of order');
    this.typed = this.typed.subarray(bytes.length);
  }

  send(bytes) {
    this.#see(bytes);
    return this.takes;
  }

  notify(notice) {
    if (notice.type === 'dropped') this.at += notice.bytes;
    if (notice.type === 'input dropped') this.dropped.heard += notice.bytes;
  }

  evicted() {
    this.isThere = false;
  }

  resume() {
    this.takes = true;
    this.attachment.resume();
  }

  #see(bytes) {
    const wanted = NOISE.subarray(this.at, (this.at += bytes.length));
    this.world.expect(bytes.equals(wanted), 'a viewer got the wrong bytes');
    return bytes.length;
  }

  #lose({ bytes, refused }) {
    this.world.expect(refused || bytes === this.typed.length, 'a drop is miscounted');
    this.typed = this.typed.subarray(0, this.typed.length - bytes);
    this.dropped.told += bytes;
  }
}

/** Each is given the world, a viewer if there is one, and a number up to 1,000. */
const STEPS = {
  attach: (world, _, n) => world.viewers.push(new Viewer(world, n)),
  leave(_, viewer) {
    viewer?.attachment.detach();
    viewer?.evicted();
  },
  stall: (_, viewer) => viewer && (viewer.takes = false),
  resume: (_, viewer) => viewer?.resume(),
  talk: (world, _, n) => (world.wanted = world.said + n * 20),
  flood: (world, _, n) => world.say(n * (world.isBlocked ? 12_000 : 1500)),
  key: (_, viewer) => viewer?.type(1),
  paste: (_, viewer, n) => viewer?.type(n * 40),
  bump: (_, viewer) => viewer?.attachment.takeSeat(true),
  'lose the right': (_, viewer, n) => viewer?.attachment.setRight(n % 2 ? 'watch' : undefined),
  reload(world, _, n) {
    const line = { kind: 'uds', path: n % 3 ? 'x' : 'y' };
    world.mux.apply(specOf({ ...world.base, line, writers: n % 2 ? 'one' : 'all' }));
    void world.mux.logFiles.reopen();
  },
  rotate: (world) => world.rotate(),
  async 'break the disk'(world) {
    await world.mux.logFiles.flush();
    if (!world.rotate()) return;
    // It fails if the log has been quicker to take the name.
    world.isBlocked = await (async () => mkdirSync(world.path))().then(
      () => true,
      () => false,
    );
    await world.mux.logFiles.flush();
  },
  'mend the disk': (world) => (world.mendDisk(), world.mux.logFiles.flush()),
  'drop the line': (world) => (world.line?.events.closed('gone'), world.console.open()),
};

async function run(settings, steps) {
  const world = new World(settings);
  await until(() => world.line);
  for (const [name, n] of [['attach', 1], ['attach', 2], ...steps]) {
    const present = world.viewers.filter(({ isThere }) => isThere);
    void world.line;
    await STEPS[name](world, present[n % present.length], n);
    await sleep(n % 3);
  }
  world.mendDisk();
  world.wanted = 0;
  world.bytesPerMs = MIB;
  await until(() => world.line && world.console.input.isEmpty);
  for (const viewer of world.viewers) {
    assert.is(viewer.typed.length, 0, 'input has gone without a word');
    if (!viewer.isThere) continue;
    viewer.resume();
    assert.equal([viewer.at, viewer.dropped.heard], [world.said, viewer.dropped.told]);
  }
  assert.is(world.fault, undefined);
  await world.mux.stop();
  world.checkLog();
}

test('each byte is delivered once and in order, or counted in a notice', async () => {
  const settings = fc.record({
    baud: fc.constantFrom(9600, 115_200, 921_600),
    maxBytes: fc.constantFrom(0, 0, 100_000),
  });
  const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.integer({ min: 1, max: 1000 }));
  const steps = fc.array(fc.noBias(step), { size: 'max', maxLength: 80 });
  const property = fc.asyncProperty(settings, steps, (...all) => run(...all).finally(cleanUp));
  await check(property, 15);
});
