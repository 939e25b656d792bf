// A guest that boots in seconds: Debian's kernel and busybox, with its console on a Unix socket.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, Socket } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { defer, until } from '../support/harness';
import { hashPassword } from '../support/namespace';

export const GUEST_PASSWORD = 'guest-secret';
/** Typed into the guest's shell, this makes its kernel panic. It reboots a second later. */
export const PANIC_COMMAND = 'echo c > /proc/sysrq-trigger';

const FETCH = `
  apt-get -qq -o APT::Sandbox::User="$(id -un)" download busybox-static \\
    $(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: //p')
  dpkg-deb --fsys-tarfile linux-*.deb | tar -xO --wildcards './boot/vmlinuz-*' >vmlinuz
  dpkg-deb --fsys-tarfile busybox-*.deb | tar -xO --wildcards '*bin/busybox' >busybox
  rm *.deb
`;

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t devtmpfs dev /dev
hostname guest
while :; do setsid getty -L 115200 ttyS0 vt100; done
`;

const KERNEL_FLAGS =
  'console=ttyS0,115200 loglevel=6 panic=1 sysrq_always_enabled mitigations=off cryptomgr.notests no_timer_check';

const shell = (script, cwd) =>
  execFileSync('bash', ['-ec', `set -o pipefail\n${script}`], { cwd, stdio: ['ignore', 2, 2] });

/** The folder with the kernel and busybox, which is kept between runs. */
function fetched() {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gettyplex');
  const folder = join(cache, createHash('sha256').update(FETCH).digest('hex').slice(0, 12));
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(cache, { recursive: true });
  const work = fs.mkdtempSync(`${folder}.`);
  try {
    shell(FETCH, work);
    if (!fs.existsSync(folder)) fs.renameSync(work, folder);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return folder;
}

function buildInitrd(base, dir) {
  const root = fs.mkdtempSync(join(dir, 'root-'));
  for (const folder of ['bin', 'dev', 'etc', 'proc', 'tmp']) fs.mkdirSync(join(root, folder));
  const files = {
    'bin/busybox': fs.readFileSync(join(base, 'busybox')),
    init: INIT,
    'etc/passwd': `root:${hashPassword(GUEST_PASSWORD)}:0:0::/:/bin/sh\n`,
    'etc/group': 'root:x:0:\n',
    'etc/profile': "export PATH=/bin PS1='# '\n",
  };
  for (const [path, content] of Object.entries(files))
    fs.writeFileSync(join(root, path), content, { mode: 0o755 });
  shell('find . | cpio --quiet -o -H newc -R 0:0 >../initrd; rm -rf "$PWD"', root);
  return join(dir, 'initrd');
}

/** Puts `vmlinuz` and `initrd` into the folder, for a test that starts QEMU itself. */
export function placeGuestFiles(dir) {
  const base = fetched();
  fs.symlinkSync(join(base, 'vmlinuz'), join(dir, 'vmlinuz'));
  buildInitrd(base, dir);
}

/**
 * Joins a socket to a pair of FIFOs, and gives their stem. QEMU writes byte by byte, so a socket of
 * its own is full after a few hundred, and on a busy machine the kernel's messages then lose some.
 */
async function relay(dir, path) {
  const stem = join(fs.mkdtempSync(join(dir, 'fifos-')), 'serial');
  const [input, output] = ['in', 'out'].map((end) => {
    execFileSync('mkfifo', [`${stem}.${end}`]);
    const fd = fs.openSync(`${stem}.${end}`, fs.constants.O_RDWR | fs.constants.O_NONBLOCK);
    return new Socket({ fd, readable: end === 'out', writable: end === 'in' });
  });
  const server = createServer((peer) => {
    peer.on('error', () => {}).pipe(input, { end: false });
    output.pipe(peer);
  });
  defer(() => void [server.close(), input.destroy(), output.destroy()]);
  await once(server.listen(path), 'listening');
  return stem;
}

/**
 * Starts the guest, which has no network, for the rest of the test. It shows `guest login: `, takes
 * root with `GUEST_PASSWORD`, and prompts with `# `. `socket` is its serial port, for a `uds`
 * console; what it says while nobody is connected waits. `monitor` takes lines such as `system_reset`.
 */
export async function startGuest(
  dir,
  { socket = join(dir, 'guest.serial'), monitor = join(dir, 'guest.monitor') } = {},
) {
  const base = fetched();
  const args = [
    ['-nodefaults', '-accel', 'tcg', '-m', '256', '-nic', 'none', '-display', 'none'],
    ['-kernel', join(base, 'vmlinuz'), '-initrd', buildInitrd(base, dir), '-append', KERNEL_FLAGS],
    // Without a screen, the firmware draws on the serial port, as a server's does.
    ['-machine', 'graphics=off', '-monitor', `unix:${monitor},server=on,wait=off`],
    ['-serial', `pipe:${await relay(dir, socket)}`],
  ].flat();
  const qemu = spawn('qemu-system-x86_64', args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let said = '';
  qemu.stderr.on('data', (bytes) => (said += bytes));
  defer(() => void qemu.kill('SIGKILL'));
  await until(
    () => fs.existsSync(monitor),
    () => `QEMU to listen; it said: ${said}`,
  );
  return { socket, monitor };
}
