// Boots Debian's kernel and systemd in QEMU, with our package installed, and runs the scenarios of
// this folder against that guest; the .deb has a guest to itself. Arguments filter by file name. With --keep the guest stays up
// afterwards, so that a scenario can be run again without another boot.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { which } from '../support/harness';
import { buildImage } from './image';

const QEMU = 'qemu-system-x86_64';
const BOOT_PATIENCE_MS = 600_000;
// QEMU's default is too old for the history's library, which must cost a server nothing else.
const PROCESSORS = { npm: 'qemu64', deb: 'Westmere' };
const KERNEL_FLAGS =
  'console=ttyS0,57600 8250.nr_uarts=8 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check init_on_alloc=0 systemd.default_timeout_start_sec=600';

function qemuArguments({ kernel, initrd }, processor) {
  const chardev = (id, more = '') => [
    '-chardev',
    `socket,id=${id},path=${id},server=on,wait=off${more}`,
  ];
  const uarts = [0, 1, 2, 3, 4, 5, 6, 7].map((number) => `ttyS${number}`);
  const onCard = uarts.slice(4).map((id, index) => `chardev${index + 1}=${id}`);
  return [
    ['-nodefaults', '-no-reboot', '-accel', 'tcg', '-m', '2560', '-nic', 'none'],
    ['-cpu', processor, '-vga', 'std', '-display', 'none', '-D', 'trace'],
    ['-kernel', kernel, '-initrd', initrd, '-append', KERNEL_FLAGS],
    uarts.map((id) => chardev(id, `,logfile=${id}.log`)),
    uarts.slice(0, 4).map((id) => ['-serial', `chardev:${id}`]),
    ['-device', `pci-serial-4x,${onCard}`, '-device', 'qemu-xhci,id=usb'],
    [chardev('adapter'), chardev('monitor'), '-mon', 'monitor,mode=control'],
  ].flat(3);
}

async function boot(install) {
  const folder = mkdtempSync(join(tmpdir(), 'gettyplex-guest-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const qemu = spawn(QEMU, qemuArguments(buildImage(folder, install), PROCESSORS[install]), {
    cwd: folder,
    stdio: ['ignore', 2, 2],
  });
  process.on('exit', () => qemu.kill('SIGKILL'));
  const log = (name) => {
    const path = join(folder, `${name}.log`);
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  };
  const deadline = Date.now() + BOOT_PATIENCE_MS;
  while (!log('ttyS1').includes('control is ready')) {
    if (qemu.exitCode !== null || qemu.signalCode !== null || Date.now() > deadline) {
      throw new Error(`the guest did not come up. Its console said:\n${log('ttyS0')}`);
    }
    await sleep(200);
  }
  console.log(`booted after ${Math.round(process.uptime())} s`);
  return { folder, stop: () => qemu.kill('SIGKILL') };
}

async function runScenarios(file, folder, totals) {
  const child = spawn(process.execPath, ['--import', 'tsx', join(__dirname, file)], {
    env: { ...process.env, GUEST: folder, TEST_SLOWNESS: '6', NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  child.stdout.on('data', (bytes) => (output += bytes));
  const [status] = await once(child, 'close');
  const passed = output.match(/ok {3}.*/g) ?? [];
  const notes = output.match(/note: .*/g) ?? [];
  totals.passed += passed.length;
  if (status !== 0) totals.failed += output.match(/ FAIL /g)?.length ?? 1;
  console.log(
    `${file}\n${status === 0 ? [...passed, ...notes].map((line) => `  ${line}`).join('\n') : output}`,
  );
}

async function main() {
  const missing = [QEMU, 'apt-get', 'cpio'].filter((program) => !which(program));
  if (process.arch !== 'x64' || missing.length > 0) {
    throw new Error('the machine test needs Debian on x86-64, with qemu-system-x86 and cpio');
  }
  const args = process.argv.slice(2);
  const filters = args.filter((arg) => arg !== '--keep');
  const files = readdirSync(__dirname)
    .filter((file) => file.endsWith('.test.ts'))
    .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)));

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
  const totals = { passed: 0, failed: 0 };
  let guest;
  for (const install of ['npm', 'deb']) {
    const its = files.filter((file) => file.startsWith('deb.') === (install === 'deb'));
    if (its.length === 0) continue;
    guest?.stop();
    guest = await boot(install);
    for (const file of its) await runScenarios(file, guest.folder, totals);
  }
  console.log(`finished after ${Math.round(process.uptime())} s`);
  console.log(`${totals.passed} passed, ${totals.failed} failed`);
  if (!args.includes('--keep')) process.exit(totals.failed > 0 || totals.passed === 0 ? 1 : 0);
  console.log(`The guest stays up until you end process ${process.pid}. To run a scenario again:`);
  console.log(`  GUEST=${guest.folder} node --import tsx test/machine/NAME.test.ts`);
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
