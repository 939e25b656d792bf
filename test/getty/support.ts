// What getty's tests share: a real getty on a pty, and a scripted line with a clock that skips.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { parseGettytab } from '../../src/config/gettytab/parse';
import { resolveClass } from '../../src/config/gettytab/resolve';
import { decodeSource } from '../../src/config/source';
import { HungUp } from '../../src/getty/terminal';
import { GETTYPLEX, tempDir } from '../support/harness';
import { fakeDevice } from '../support/line';
import { privateSystem } from '../support/namespace';
import { start, startOnPty } from '../support/peers';

export function classesOf(text) {
  const table = parseGettytab(decodeSource('gettytab', text));
  return (name) => resolveClass(table, name).entry;
}

/** The class with these fields and no others. */
export const entryOf = (fields) => classesOf(`test:${fields}:`)('test');

/**
 * Time that passes only when nothing else can happen. `at(ms, action)` plans the other end's part.
 */
export function skippingClock() {
  const timers = new Set();
  let turning = false;
  const clock = {
    now: 0,
    after(ms, action) {
      const timer = { due: clock.now + ms, action };
      timers.add(timer);
      if (!turning) setImmediate(turn);
      turning = true;
      return () => timers.delete(timer);
    },
    at: (ms, action) => clock.after(ms - clock.now, action),
  };
  function turn() {
    const [next] = [...timers].sort((a, b) => a.due - b.due);
    turning = next !== undefined;
    if (!next) return;
    timers.delete(next);
    clock.now = next.due;
    next.action();
    setImmediate(turn);
  }
  return clock;
}

/** A serial line with modem signals. `when(text, reply)` answers once that text has been written. */
export function scriptedLine({ carrier = true } = {}) {
  const clock = skippingClock();
  const triggers = [];
  let input = [];
  let seen = 0;
  let wake;
  let modes = { iflag: 0, oflag: 0, cflag: 0, lflag: 0, cc: [], ispeed: 38400, ospeed: 38400 };
  const line = {
    name: 'ttyS9',
    clock,
    inherited: modes,
    output: '',
    logged: [],
    dtr: [],
    speeds: [],
    carrier,
    hungUp: false,
    stalled: false,
    unread: () => Buffer.from(input).toString('latin1'),
    log: (level, message) => line.logged.push(`${level}: ${message}`),
    type(text) {
      input.push(...Buffer.from(text, 'latin1'));
      wake?.();
    },
    hangUp() {
      line.hungUp = true;
      wake?.();
    },
    when(text, reply) {
      triggers.push([text, typeof reply === 'string' ? () => line.type(reply) : reply]);
      return line;
    },
  };
  const change = (signal) =>
    new Promise((resolve, reject) => {
      const abort = () => reject(signal.reason);
      signal.throwIfAborted();
      signal.addEventListener('abort', abort);
      wake = () => resolve(signal.removeEventListener('abort', abort));
    });
  line.terminal = {
    async read(signal) {
      while (input.length === 0 && !line.hungUp) await change(signal);
      return input.shift();
    },
    async write(bytes, signal) {
      while (line.stalled) await change(signal);
      if (line.hungUp) throw new HungUp();
      line.output += bytes.toString('latin1');
      if (triggers.length === 0 || !line.output.includes(triggers[0][0], seen)) return;
      seen = line.output.length;
      triggers.shift()[1]();
    },
    modes: () => modes,
    setModes(next) {
      modes = next;
      if (line.speeds.at(-1) !== next.ospeed) line.speeds.push(next.ospeed);
    },
    flush: (queue) => void (queue === 'output' || (input = [])),
    drain: async () => {},
    carrier: () => line.carrier,
    setSize: (size) => (line.size = size),
    setDtr: (on) => line.dtr.push([clock.now, on]),
  };
  return line;
}

export const NEVER = new AbortController().signal;

/** The error that a promise rejects with. */
export const failureOf = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`succeeded with ${JSON.stringify(value)}`)),
    (error) => error,
  );

/** As root getty writes utmp, so it runs in a private system; for others it cannot. */
export async function anySystem(files) {
  return process.getuid() === 0 ? privateSystem(files) : { start, startOnPty };
}

/** A login that prints its arguments and then echoes its input, leaving the process as it got it. */
export function fakeLogin() {
  const path = join(tempDir({ login: '#!/bin/sh\necho "login[$*]"\nexec cat\n' }), 'login');
  chmodSync(path, 0o755);
  return path;
}

/** A getty of class `test` on a new pty. `table` is the whole gettytab. */
export async function startGetty(table, { system, device, args = [], env, ...options } = {}) {
  system ??= await anySystem();
  device ??= fakeDevice();
  const gettytab = join(tempDir({ gettytab: table }), 'gettytab');
  const getty = system.start(GETTYPLEX, ['getty', '-f', gettytab, ...args, 'test', device.path], {
    env: { PATH: process.env.PATH, ...env },
    detached: true,
    ...options,
  });
  return { getty, device, system, gettytab };
}
