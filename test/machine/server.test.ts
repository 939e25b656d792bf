// The server's unit: readiness, reload and watchdog, and that its sandbox leaves room to work.
import { assert } from '../support/harness';
import { ACCOUNTS } from '../support/namespace';
import { attempt, eventually, onTerminal, scenario, sh, unitProperty, writeFiles } from './guest';
import { attach, CONFIG, siteWith, startServer } from './server';

const ECHO = 'console echo { type exec; exec cat; }';

scenario('the unit becomes ready, feeds the watchdog, reloads and stops cleanly', async () => {
  await startServer(`config * { daemonmode yes; } ${ECHO}`);
  const property = (name) => unitProperty('gettyplex', name);
  assert.is(await property('StatusText'), 'serving 1 console');
  const [pid, fed] = [await property('MainPID'), await property('WatchdogTimestampMonotonic')];
  const viewer = await attach('echo');

  await writeFiles({ [CONFIG]: siteWith(`${ECHO} console added { type noop; }`) });
  await sh('systemctl reload gettyplex');
  await eventually('systemctl show gettyplex | grep "StatusText=serving 2 consoles"');
  await eventually('[ $(systemctl is-active gettyplex) = active ]');
  viewer.send('still here\r');
  await viewer.expect('still here\r\nstill here');
  assert.is(await property('MainPID'), pid);
  await eventually(`[ $(systemctl show -P WatchdogTimestampMonotonic gettyplex) -gt ${fed} ]`);

  await sh('systemctl stop gettyplex');
  await viewer.expect('shutting down');
  assert.is(await property('Result'), 'success');
  assert.match(await sh('cat /var/log/gettyplex/echo'), 'still here');
});

scenario(
  'port 782, PAM and execrunas work in the sandbox, and /etc cannot be written',
  async () => {
    await startServer(
      `access * { allowed 127.0.0.1; }
       console shell { type exec; exec ""; execrunas watcher; }
     console root { type exec; exec "touch /etc/written || echo refused; exec cat"; }`,
      { '/etc/conserver.passwd': '*any*:*passwd*\n' },
    );
    const viewer = await onTerminal('exec gettyplex console -M 127.0.0.1 -l operator shell');
    await viewer.expect(/password.*: /i);
    viewer.send(`${ACCOUNTS.operator.password}\r`);
    await viewer.expect('for help]');
    viewer.send('id; tty\r');
    await viewer.expect(
      /uid=2002\(watcher\) gid=2002\(watcher\) groups=2002\(watcher\)\s+\/dev\/pts\//,
    );

    await eventually('grep "Read-only file system" /var/log/gettyplex/root');
    // Its command is another user's, and still has to end with the server.
    await sh('systemctl stop gettyplex');
    assert.is(await unitProperty('gettyplex', 'Result'), 'success');
    assert.not.match(await sh('journalctl -u gettyplex'), /SIGKILL|left-over|internal error/);
  },
);

scenario('a broken file fails the start with the reason, and is not tried for ever', async () => {
  await writeFiles({ [CONFIG]: 'console unfinished {\n' });
  assert.is.not((await attempt('systemctl start gettyplex')).status, 0);
  assert.is(await unitProperty('gettyplex', 'ActiveState'), 'failed');
  await eventually(`journalctl -u gettyplex | grep ${CONFIG}:`);
  await sh('systemctl reset-failed gettyplex');
});
