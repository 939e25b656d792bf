// The banner follows the machine while nobody types.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { DIRECT_DISK } from '../../src/getty/disk';
import { survey } from '../../src/getty/machine-facts';
import { strftime } from '../../src/os/strftime';
import { assert, GETTYPLEX, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { privateSystem, testAsRoot } from '../support/namespace';
import { run } from '../support/peers';
import { wakeUps } from './process-facts';

testAsRoot('ip', 'hostname')(
  'a change in what the banner shows redraws it, unless typing has begun',
  async () => {
    const system = await privateSystem({ 'etc/issue': 'at <\\4{lo}> \\t\n' });
    const device = fakeDevice();
    const getty = system.start(
      'unshare',
      ['--net', '--uts', GETTYPLEX, 'getty', '3wire', device.path],
      { detached: true },
    );
    const inside = (script) =>
      run('nsenter', ['-t', String(getty.pid), '-n', '-u', '-m', 'sh', '-ec', script]);
    assert.match(await device.expect('login: '), 'at <>');

    await inside('ip link set lo up');
    assert.match(await device.expect('login: '), 'at <127.0.0.1>');
    await inside('hostname renamed');
    await device.expect('renamed login: ');
    await inside('mkdir /etc/issue.d; echo news >/etc/issue.d/1.issue');
    await device.expect('news\r\nrenamed login: ');

    // Only the time has changed then, and that counts for --reload alone.
    const shownAt = device.text.match(/\d\d:\d\d:\d\d/g).at(-1);
    await until(() => !new Date().toString().includes(shownAt));
    await inside(`${GETTYPLEX} agetty --reload`);
    assert.not.match(await device.expect('login: '), shownAt);

    device.send('r');
    await device.expect('r');
    const { length } = device.text;
    await inside('echo later >/etc/issue.d/2.issue');
    await until(async () => {
      const before = wakeUps(getty.pid);
      await sleep(400);
      return (
        wakeUps(getty.pid) === before && / S /.test(readFileSync(`/proc/${getty.pid}/stat`, 'utf8'))
      );
    });
    assert.is(device.text.length, length);
    device.send('\x7f');
    await device.expect('later\r\nrenamed login: ');
  },
);

test('without utmp, users are counted by the sessions of logind', async () => {
  const sessions = {
    1: 'CLASS=user\n',
    2: 'CLASS=manager\n',
    3: 'CLASS=user\nSTATE=closing\n',
    c4: 'CLASS=user-early\n',
    '1.ref': '',
  };
  // Answers come late, as they do in the server.
  const disk = {
    ...DIRECT_DISK,
    folder: async () => Object.keys(sessions),
    file: async (path) =>
      path.startsWith('/run/systemd/sessions/') ? Buffer.from(sessions[path.slice(22)]) : undefined,
  };
  assert.is((await survey(disk, new Date(), (machine) => machine.users())).result, 2);
});

test('the date is right after 2038', () => {
  const time = new Date(2040, 5, 15, 12);
  assert.is(
    String(strftime(Buffer.from('%F %s'), 'C', time)),
    `2040-06-15 ${time.getTime() / 1000}`,
  );
});
