// The life of the .deb on a machine that has no Node: install, upgrade from a login, remove, purge.
import { assert, defer } from '../support/harness';
import { LATER_VERSION } from '../support/package';
import { ask, attempt, cable, eventually, logIn, scenario, sh, unitProperty } from './guest';
import { writeFiles } from './guest';

const PROMPT = 'guest login: ';
const SERVERS = ['gettyplex', 'gettyplex-ttys'];
const LOG = '/var/log/gettyplex/numbers';

const programOf = async (unit) => sh(`readlink /proc/${await unitProperty(unit, 'MainPID')}/exe`);

scenario('installing takes over no line and opens no port', async () => {
  assert.is.not((await attempt('command -v node')).status, 0);
  await eventually('systemctl is-active serial-getty@ttyS0');
  const agetty = await unitProperty('serial-getty@ttyS0', 'MainPID');
  await sh('dpkg -i /opt/first/*.deb');
  assert.match(await sh('gettyplex --version'), /^gettyplex 0\./);
  assert.is(await sh("systemctl list-units --no-legend 'gettyplex*'"), '');
  assert.is(await sh("find /etc/systemd -name 'gettyplex*'"), '');
  assert.is(await sh('tail -qn +2 /proc/net/tcp /proc/net/tcp6'), '');
  assert.is(await unitProperty('serial-getty@ttyS0', 'MainPID'), agetty);
});

scenario("a unit for an alias takes the line from agetty's unit for its real name", async () => {
  const line = await cable('ttyS0');
  await sh(`
    echo 'KERNEL=="ttyS0", SYMLINK+="serial0"' >/etc/udev/rules.d/90-alias.rules
    udevadm control --reload; udevadm trigger --settle --action=add /dev/ttyS0
    systemctl enable --now gettyplex-serial@serial0`);
  await line.expect(PROMPT);
  assert.is(await unitProperty('serial-getty@ttyS0', 'ActiveState'), 'inactive');
  assert.is(await programOf('gettyplex-serial@serial0'), '/usr/lib/gettyplex/bin/node');
  await logIn(line, 'operator');
  assert.match(await ask(line, 'who am i'), /^operator +ttyS0 /);
  assert.is(await unitProperty('gettyplex-serial@serial0', 'NRestarts'), '0');
});

scenario('a login upgrades the server under it, and then removes the package', async () => {
  const [line, device] = [await cable('ttyS2'), await cable('ttyS3')];
  await writeFiles({
    '/etc/ttys': 'ttyS2 "/usr/libexec/getty 3wire.115200" vt100 on secure\n',
    '/etc/gettyplex.ini': `[console numbers]\ndevice = /dev/ttyS3\nlog = ${LOG}\nrw = root\n`,
  });
  await sh(`systemctl mask serial-getty@ttyS2; systemctl enable --now ${SERVERS.join(' ')}`);
  await line.expect(PROMPT);
  await logIn(line, 'root');
  await eventually('gettyplex console -u | grep "numbers *up"');
  const pids = () => sh(`systemctl show -P MainPID ${SERVERS.join(' ')}`);
  const [before, shell] = [await pids(), await ask(line, 'echo $$')];

  let sent = 0;
  const printing = setInterval(() => device.send(`line ${++sent}\r\n`), 20);
  defer(() => clearInterval(printing));
  line.send('dpkg -i /opt/second/*.deb; echo status $?\r');
  const said = await line.expect(/status \d+\r\n# $/);
  assert.match(said, 'status 0');
  assert.is(said.split(`now runs ${LATER_VERSION}`).length - 1, 2, said);
  assert.is(await ask(line, 'echo $$'), shell);
  assert.is(await pids(), before);
  for (const unit of SERVERS) {
    assert.is(await programOf(unit), '/usr/lib/gettyplex/bin/node');
    assert.is(await unitProperty(unit, 'ActiveState'), 'active');
    const fed = await unitProperty(unit, 'WatchdogTimestampMonotonic');
    await eventually(`[ $(systemctl show -P WatchdogTimestampMonotonic ${unit}) -gt ${fed} ]`);
  }

  clearInterval(printing);
  const expected = Array.from({ length: sent }, (_, index) => `line ${index + 1}\r`).join('\n');
  for (const reader of [`cat ${LOG}`, 'gettyplex log --raw --since -1h numbers']) {
    await eventually(`${reader} | grep 'line ${sent}'`);
    assert.is(await sh(`${reader} | grep -v '^\\[--'`), expected, reader);
  }

  // The new program is the parent of a login that it did not start.
  line.send('exit\r');
  await line.expect(PROMPT);
  await logIn(line, 'root');
  line.send('dpkg -r gettyplex; echo status $?\r');
  await line.expect('status 0');
  await line.expect(PROMPT);
  assert.match(await programOf('serial-getty@ttyS2'), /agetty$/);
  await logIn(line, 'operator');
  await eventually(
    'readlink /proc/$(systemctl show -P MainPID serial-getty@ttyS0)/exe | grep agetty',
  );
  assert.is(await sh('systemctl is-enabled serial-getty@ttyS2'), 'enabled');
  assert.is(await sh("find /etc/systemd -name 'gettyplex*'"), '');
});

scenario('purging keeps logs and history', async () => {
  await sh('dpkg -P gettyplex');
  await sh(`grep 'line 1' ${LOG}; ls /var/lib/gettyplex | grep .`);
  await sh('[ ! -e /usr/lib/gettyplex ] && [ ! -e /etc/pam.d/conserver ]');
});
