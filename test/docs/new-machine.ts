// The machine on which a guide is followed: gettyplex is installed, and nothing is set up.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { assert, defer, ROOT, until } from '../support/harness';
import { endShell, Reader, READERS_SHELL } from '../support/manual';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { fakeUsb } from '../support/usb';
import { fakeSystemd, SYSTEMD_COMMAND } from './systemd';

/** The guides' colleague is the account `watcher` under another name. */
export const ALICE = ACCOUNTS.watcher;
export const LEAVE = '\x05c.';

const PATH = '/run/bin:/usr/sbin:/usr/bin:/sbin:/bin';
const FTDI = { manufacturer: 'FTDI', product: 'FT232R USB UART' };

const FILES = {
  'etc/hosts': `127.0.0.1 localhost\n::1 localhost\n192.0.2.10 myhost lab.example.org
192.0.2.11 bmc1 router-plug\n`,
  'etc/default/.keep': '',
  'run/bin/systemctl': SYSTEMD_COMMAND,
  'run/bin/journalctl': SYSTEMD_COMMAND,
  'run/bin/sudo': '#!/bin/sh\nexec "$@"\n',
  'run/bin/node': '',
};

// The checkout and Node may lie where other accounts cannot look. No address leads off the machine.
const SET_UP = `
  mkdir -m 1777 /run/app /run/lock
  mount -n --bind -o ro "$1" /run/app
  chmod +x /run/bin/*
  mount -n --bind -o ro "$2" /run/bin/node
  ln -s /run/app/bin/gettyplex /run/bin
  for folder in /var/lib /usr/local; do mount -n -t tmpfs -o mode=755 tmpfs $folder; done
  sed -i 's/^watcher:/alice:/' /etc/passwd /etc/shadow /etc/group
  hostname myhost
  ip link set lo up
  for host in 7 10 11; do ip address add 192.0.2.$host/32 dev lo; done
`;
// The real machine's, which /etc would otherwise link to.
const NOT_INSTALLED = /^(conserver|gettyplex|ser2net|comservd|console|ttys$)/;

async function newMachine(page, files) {
  const system = await privateSystem({ ...FILES, ...files }, { network: true });
  const env = { PATH, HOME: join(system.dir, 'home/root'), TERM: 'vt100' };
  const etc = join(system.dir, 'etc');
  for (const entry of fs.readdirSync(etc, { withFileTypes: true }))
    if (entry.isSymbolicLink() && NOT_INSTALLED.test(entry.name))
      fs.unlinkSync(join(etc, entry.name));
  const sh = async (script, ...args) => {
    const options = { env, cwd: env.HOME };
    const done = await system.run('sh', ['-ec', script, 'sh', ...args], options);
    assert.is(done.status, 0, `${script}\n${done.stdout}${done.stderr}`);
    return done.stdout;
  };
  await sh(SET_UP, ROOT, process.execPath);
  const plug = await fakeUsb(system, FTDI);
  const systemd = await fakeSystemd(system, env);
  const onTerminal = (script) => system.startOnPty('sh', ['-c', script], { env, cwd: env.HOME });
  const readerOf = (which) => {
    const terminal = onTerminal(READERS_SHELL);
    defer(() => endShell(terminal));
    return new Reader(which, terminal);
  };
  return {
    system,
    systemd,
    sh,
    onTerminal,
    /** Waits until a file under /run or /var/log has this text, and gives all of it. */
    fileShows: (path, wanted) =>
      until(() => {
        const file = join(system.dir, path);
        const text = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
        return text.includes(wanted) && text;
      }),
    reader: readerOf(page),
    /** For the steps of another page, which this one builds on. */
    readerOf,
    /** Plugs in /dev/ttyUSBn, and gives the device at its far end. */
    adapter: async (n = 0) => (await plug(`ttyUSB${n}`, `1-${n + 1}`, `A5028${5 + n}BI`)).device,
    /** Gives a stand-in's pty the name of a built-in port. */
    wire: (name, { path }) => sh(`touch /dev/${name}; mount -n --bind ${path} /dev/${name}`),
  };
}

/** Follows a page to its end. `story` plays the devices and people, and checks what they get. */
export function guide(page, { needs = [], files = {} }, story) {
  testAsRoot(
    'socat',
    'ip',
    ...needs,
  )(`${page} works as it is written`, async () => {
    const machine = await newMachine(page, files);
    try {
      await story(machine);
      await machine.reader.finish();
      assert.equal(machine.reader.terminal.text.match(/: warning: .*/g) ?? [], []);
    } finally {
      await machine.systemd.halt();
    }
  });
}

/** Checks that keys at a terminal reach the device, and that its answer comes back. */
export async function talk(terminal, device) {
  terminal.send('hello');
  await device.expect('hello');
  device.send('hello to you\r\n');
  await terminal.expect('hello to you');
}

/** Begins the block that attaches, talks to the device, and leaves. */
export async function visit(reader, words, device) {
  const terminal = await reader.begin(words);
  await terminal.expect('for help]');
  await talk(terminal, device);
  terminal.send(LEAVE);
  await reader.end();
}

export async function setPassword(reader, password) {
  const terminal = await reader.begin('gettyplex passwd');
  for (let asked = 0; asked < 2; asked++) {
    await terminal.expect(/(password|again)[^\n]*: $/i);
    terminal.send(`${password}\r`);
  }
  await reader.end();
}
