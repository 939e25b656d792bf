// systemd's own getty units, running gettyplex through a link or the drop-ins.
import { assert } from '../support/harness';
import { afterwards, ask, cable, eventually, logIn, onTerminal, qemu, scenario, sh } from './guest';
import { startUnit, unitProperty, writeFiles } from './guest';
import { PREFIX } from './image';

const PROMPT = 'guest login: ';
const PACKAGE = `${PREFIX}/lib/node_modules/gettyplex`;

const programOf = async (unit) => sh(`readlink /proc/${await unitProperty(unit, 'MainPID')}/exe`);

async function installDropIns() {
  afterwards(
    'rm -r /etc/systemd/system/*getty[@.]*.d /etc/systemd/system/autovt@*.d; systemctl daemon-reload',
  );
  await writeFiles({ '/etc/default/gettyplex': `PATH=${PREFIX}/bin:/usr/sbin:/usr/bin\n` });
  await sh(`cp -r ${PACKAGE}/etc/systemd-drop-ins/* /etc/systemd/system; systemctl daemon-reload`);
}

scenario(
  "the unmodified serial-getty@, with our link in agetty's place, takes a user to a shell",
  async () => {
    const line = await cable('ttyS2');
    const shellModes = async () => {
      await line.expect(PROMPT);
      await logIn(line, 'operator');
      return [await ask(line, 'stty -g'), await ask(line, 'echo $USER $TERM')];
    };
    await startUnit('serial-getty@ttyS2');
    const underAgetty = await shellModes();

    afterwards('mv /sbin/agetty.real /sbin/agetty; rm /usr/bin/node');
    await sh(`
    mv /sbin/agetty /sbin/agetty.real; ln -s ${PREFIX}/bin/gettyplex /sbin/agetty
    ln -s ${PREFIX}/bin/node /usr/bin/node`);
    line.send('exit\r');
    await line.expect(PROMPT);
    assert.match(await programOf('serial-getty@ttyS2'), /node$/);
    line.send('\r');
    assert.equal(await shellModes(), underAgetty);
    assert.match(await ask(line, 'who am i'), /^operator +ttyS2 /);

    line.send('exit\r');
    for (const speed of ['115200', '57600']) {
      await line.expect(PROMPT);
      await qemu('chardev-send-break', { id: 'ttyS2' });
      await eventually(`[ $(stty -F /dev/ttyS2 speed) = ${speed} ]`);
    }
  },
);

scenario('the drop-ins give autovt@ a prompt, with the modes that agetty gives login', async () => {
  const login = '#!/bin/sh\nstty -g >/run/modes.$1; echo "$TERM" >>/run/modes.$1\n';
  await writeFiles({ '/tmp/login': login });
  await sh(`
    chmod +x /tmp/login
    setsid -w agetty -n -l /tmp/login -o real tty4
    setsid -w gettyplex agetty -n -l /tmp/login -o ours tty5`);
  assert.is(await sh('cat /run/modes.ours'), await sh('cat /run/modes.real'));

  await installDropIns();
  await startUnit('autovt@tty3');
  await eventually(`grep -q '${PROMPT}' /dev/vcs3`);
  assert.match(await programOf('autovt@tty3'), /node$/);
});

scenario("console-getty logs in the user of systemd's credential", async () => {
  await installDropIns();
  await writeFiles({
    '/etc/systemd/system/console-getty.service.d/user.conf':
      '[Service]\nSetCredential=agetty.autologin:watcher\n',
  });
  afterwards('systemctl start gettyplex-serial@ttyS0');
  await sh('systemctl daemon-reload; systemctl stop gettyplex-serial@ttyS0');
  const line = await cable('ttyS0');
  await startUnit('console-getty');
  await line.expect('watcher (automatic login)');
  await line.expect(/\n\$ $/);
  assert.is(await ask(line, 'echo $USER'), 'watcher');
});

scenario('container-getty@ takes a login on a pty', async () => {
  await installDropIns();
  // As machinectl does: hold a pty's master, and relay it.
  const relay = `
    const libc = require('${PACKAGE}/node_modules/koffi').load('libc.so.6');
    const fs = require('fs');
    const master = fs.openSync('/dev/ptmx', 'r+');
    libc.func('int unlockpt(int)')(master);
    console.log('on ' + libc.func('const char *ptsname(int)')(master));
    const show = (bytes = Buffer.alloc(999)) => fs.read(master, bytes, (error, count) => {
      if (!error) process.stdout.write(bytes.subarray(0, count));
      setTimeout(show, error ? 200 : 0);
    });
    show();
    process.stdin.setRawMode(true).on('data', (bytes) => fs.writeSync(master, bytes));`;
  await writeFiles({ '/run/relay.js': relay });
  const terminal = await onTerminal('stty -opost; exec node /run/relay.js');
  const [, number] = /pts\/(\d+)/.exec(await terminal.expect(/on \/dev\/pts\/\d+\s/));
  await startUnit(`container-getty@${number}`);
  await terminal.expect(PROMPT);
  assert.match(await programOf(`container-getty@${number}`), /node$/);
  await logIn(terminal, 'operator');
  assert.is(await ask(terminal, 'tty'), `/dev/pts/${number}`);
});

scenario('a virtual console hints at Caps Lock', async () => {
  const press = (key) =>
    qemu('send-key', { keys: [{ type: 'qcode', data: key }], 'hold-time': 10 });
  afterwards('systemctl start gettyplex-vc@tty1');
  await sh('systemctl stop gettyplex-vc@tty1');
  const pid = await sh('setsid gettyplex agetty tty1 >/dev/null 2>&1 & echo $!');
  afterwards(`kill ${pid}`);
  await eventually(`grep -q '${PROMPT}' /dev/vcs1`);
  for (const key of ['caps_lock', 'ret']) await press(key);
  await eventually("grep -q 'Hint: Caps Lock on' /dev/vcs1").finally(() => press('caps_lock'));
});
