// The guides as they are written, from the .deb, under the real systemd and dpkg. They build on
// each other, as they would for a new user, and so run after deb.test.ts has purged the package.
import { assert } from '../support/harness';
import { Reader, READERS_SHELL } from '../support/manual';
import { LATER_VERSION } from '../support/package';
import { ask, cable, eventually, logIn, onTerminal, qemu, scenario, sh } from './guest';
import { unitProperty } from './guest';

const PROMPT = 'guest login: ';

const readerOf = async (page, folder = '/tmp') =>
  new Reader(page, await onTerminal(`cd ${folder}; ${READERS_SHELL}`));
const runs = (unit, program) =>
  eventually(`readlink /proc/$(systemctl show -P MainPID ${unit})/exe | grep ${program}$`);

scenario('the installing page', async () => {
  await (await readerOf('docs/install.md', '/opt/first')).finish();
});

scenario('the guide from agetty', async () => {
  const [reader, line] = [await readerOf('docs/guides/from-agetty.md'), await cable('ttyS0')];
  await reader.take('respawn');
  await reader.upTo('cp -r');
  await line.expect(PROMPT);
  await runs('serial-getty@ttyS0', 'node');
  await reader.upTo('rm /etc');
  await runs('serial-getty@ttyS0', 'agetty');
  for (const [words, program] of [
    ['--add', 'node'],
    ['--remove', 'agetty'],
  ]) {
    await reader.upTo(words);
    await sh('systemctl restart serial-getty@ttyS0');
    await runs('serial-getty@ttyS0', program);
  }
  await reader.finish();
});

scenario('the serial login guide', async () => {
  const reader = await readerOf('docs/guides/serial-login.md');
  await sh('systemctl stop serial-getty@ttyS0');
  const line = await cable('ttyS0');
  await reader.upTo('enable');
  await reader.take('login:');
  await line.expect(PROMPT);
  await logIn(line, 'operator');
  assert.is(await ask(line, 'stty speed'), '115200');
  await reader.upTo('al=root');
  await line.expect(/# $/);
  assert.is(await ask(line, 'echo $USER $(stty speed)'), 'root 57600');
  await reader.finish();
  await line.expect(PROMPT);
});

scenario("the server's guide, and then the upgrade's", async () => {
  const device = await cable('adapter');
  await sh('modprobe xhci-pci');
  await qemu('device_add', { driver: 'usb-serial', port: '4', chardev: 'adapter' });
  await eventually('[ -c /dev/ttyUSB0 ]');
  const reader = await readerOf('docs/guides/server.md');
  const terminal = await reader.begin('gettyplex console router');
  await terminal.expect('for help]');
  const server = await unitProperty('gettyplex', 'MainPID');

  const upgrader = await readerOf('docs/guides/upgrade.md', '/opt/second');
  assert.match(await upgrader.upTo('now runs'), `now runs ${LATER_VERSION}`);
  for (const words of ['daemon-reload', 'link-units']) await upgrader.take(words);

  // As an npm install leaves the units.
  await sh(`
    mkdir -p /opt/npm/gettyplex; cp -r /usr/share/doc/gettyplex/examples /opt/npm/gettyplex/etc
    cd /etc/systemd/system
    for link in gettyplex.service multi-user.target.wants/gettyplex.service; do
      ln -sf /opt/npm/gettyplex/etc/systemd/gettyplex.service $link
    done
    systemctl daemon-reload
    printf '#!/bin/sh\\nrm -r /opt/npm\\n' >/usr/bin/npm; chmod +x /usr/bin/npm`);
  await upgrader.finish();
  assert.is(await sh('find /etc/systemd/system -xtype l -name "gettyplex*"'), '');
  assert.is(await sh('systemctl is-enabled gettyplex'), 'enabled');
  assert.is(await unitProperty('gettyplex', 'MainPID'), server);

  device.send('still here\r\n');
  await terminal.expect('still here');
  terminal.send('\x05c.');
  await reader.end();
  await reader.upTo('reload');
  await eventually('gettyplex log router | grep "still here"');
});
