// Records what real firmware sends to a serial port, for screen.test.ts. It needs Debian's
// qemu-system-x86, ovmf and memtest86+: node --import tsx test/records/firmware/capture.ts
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cleanUp } from '../../support/harness';
import { start } from '../../support/peers';

const MACHINE = '-nic none -display none -monitor none -serial stdio -m 128';

/** Each step is what to wait for, and what to type then. */
async function capture(name, flags, steps) {
  const qemu = start('qemu-system-x86_64', `${MACHINE} ${flags}`.split(' '));
  for (const [awaited, keys] of steps) {
    await qemu.expect(awaited);
    qemu.child.stdin.write(keys);
  }
  writeFileSync(join(__dirname, `${name}.raw`), qemu.text, 'latin1');
  await cleanUp();
}

async function main() {
  await capture(
    'memtest',
    '-machine graphics=off -kernel /boot/memtest86+x64.bin -append console=ttyS0,115200',
    [[/Time: +0:00:1\d/, '']],
  );
  await capture(
    'ovmf',
    '-machine q35 -drive if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE.fd',
    [
      ['seconds', '\r'],
      ['Shell>', 'exit\r'],
      ['current system', '\x1b[B'],
      ['take you to the', '\r'],
      ['Esc=Exit', '\x1b[B'],
      [/Move Highlight[^]{400}/, ''],
    ],
  );
}

void main();
