// What the tests of serial ports over the network share.
import { createHash } from 'node:crypto';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Channel } from '../../src/os/channel';
import { TTY_OPEN_FLAGS } from '../../src/os/pty';
import { defer, tempDir, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dial, freePort, Transcript } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { farEnd, onDevice, timesSaid } from '../support/sites';

export const ALL_BYTES = String.fromCharCode(...Array.from({ length: 256 }, (_, byte) => byte));
export const MIB = 1024 * 1024;

/** Bytes of every value that do not repeat, so that a lost or doubled piece shows. */
export const noise = (length) =>
  createHash('shake128', { outputLength: length }).update('noise').digest();

export const digest = (data) => createHash('sha256').update(data, 'latin1').digest('hex');

/** Waits until a number has stopped changing, as a producer's progress does once it is held up. */
export async function standstill(measure) {
  let [last, same] = [undefined, 0];
  await until(async () => {
    const now = await measure();
    [last, same] = [now, now === last ? same + 1 : 0];
    return same >= 20;
  });
  return last;
}

/** One port of a terminal server. `next()` gives each call to it in turn. */
export const terminalServer = (port = 0) => farEnd({ host: '127.0.0.1', port });

/** A server on a comservd.conf, with links in dev/, logs in log/ and the control device dev/ctl. */
export async function serveComservd(lines, { dir = undefined, args = [], ...options } = {}) {
  dir ??= tempDir({ 'conserver.passwd': '' });
  const conf = `devdir ${dir}/dev\nlogdir ${dir}/log\nctl comserv ctl\nset global verbose=1\n${lines}\n`;
  writeFileSync(join(dir, 'comservd.conf'), conf);
  const server = await startServer(undefined, {
    ...options,
    dir,
    args: ['--comservd', 'comservd.conf', ...args],
  });
  const link = (name) => join(dir, 'dev', name);
  const times = (name, what) => timesSaid(server, `${link(name)} ${what}`);
  /** A port's link, once the server has noticed the open; `leave()` waits for it to notice the close. */
  const open = async (name) => {
    const before = times(name, 'opened');
    const program = openLink(link(name));
    await until(() => times(name, 'opened') > before);
    const leave = () => {
      const closes = times(name, 'closed');
      program.close();
      return until(() => times(name, 'closed') > closes);
    };
    return Object.assign(program, { leave });
  };
  /** The control device. `command(line)` gives the reply. */
  const control = async () => {
    const program = openLink(link('ctl'));
    await program.expect('comservd> ');
    const command = async (line) => {
      program.send(`${line}\r`);
      await program.expect('\r\n');
      return (await program.expect('comservd> '))
        .slice(0, -'comservd> '.length)
        .replaceAll('\r', '');
    };
    return Object.assign(program, { command });
  };
  return Object.assign(server, { link, open, control });
}

/** A program that has a link open, and leaves its modes as it finds them. */
export function openLink(path) {
  const fd = openSync(path, TTY_OPEN_FLAGS);
  const program = new Transcript();
  const channel = new Channel(fd, {
    data: (bytes) => program.add(bytes),
    drain() {},
    end: () => program.end(),
  });
  let isOpen = true;
  const close = () => {
    channel.stop();
    if (isOpen) closeSync(fd);
    isOpen = false;
  };
  defer(close);
  const send = (data) =>
    channel.write(typeof data === 'string' ? Buffer.from(data, 'latin1') : data);
  return Object.assign(program, { fd, channel, close, send });
}

/** A server with one console, `lab`, that has a raw and an RFC 2217 endpoint and the log lab.log. */
export async function serveLab(body, { ini = '', top = OPEN_SITE, files = {}, ...options } = {}) {
  const [tcp, rfc2217] = [await freePort(), await freePort()];
  const server = await startServer(`${top} console lab { logfile lab.log; ${body} }`, {
    ...options,
    files: { ...files, ini: `[console lab]\ntcp = ${tcp}\nrfc2217 = ${rfc2217}\n${ini}` },
    args: ['--settings', 'ini', ...(options.args ?? [])],
  });
  /** A client that the server has attached. */
  const joinAt = async (port = tcp) => {
    const logins = () => timesSaid(server, '] login ');
    const before = logins();
    const client = await dial(port);
    await until(() => logins() > before);
    return client;
  };
  const up = (times = 1) => server.fileShows('lab.log', new RegExp(`(Console up[^]*){${times}}`));
  return Object.assign(server, { tcp, rfc2217, join: joinAt, up });
}

/** The same on a stand-in serial port, once it is up. */
export async function serveDevice(settings = '', options = {}) {
  const device = fakeDevice();
  const server = await serveLab(`${onDevice(device)} ${settings}`, options);
  await server.up();
  return { device, server };
}

/** The `wrap` that starts a server in a private system. */
export const inside = (system, dir) => (argv) => system.wrap(argv[0], argv.slice(1), dir).flat();
