// A real kernel panics and reboots; after a rotation and a restart, the history still leads to it.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { inBrowser, visit } from '../frontends/web/browser';
import { SITE, startSite } from '../frontends/web/support';
import { assert, tempDir, until } from '../support/harness';
import { dial, gettyplex } from '../support/peers';
import { GUEST_PASSWORD, PANIC_COMMAND, startGuest } from './small-guest';

const NAME = 'a panic is found with its time after a reboot, a rotation and a restart';

inBrowser(NAME, async () => {
  const { socket } = await startGuest(tempDir());
  const config = `${SITE}
    console guest { type uds; uds ${socket}; logfile guest.log; }
    console quiet { type exec; exec cat; }`;
  const args = ['--history', 'history'];
  const first = await startSite(config, { args });
  await first.fileShows('guest.log', 'login: ');
  const line = await dial(first.socket);
  line.send('login operator\r\ncall guest\r\n');
  await line.expect('[attached]');
  line.send('\x05c;root\r');
  await line.expect('Password: ');
  line.send(`${GUEST_PASSWORD}\r`);
  await line.expect('# ');
  const typedAt = Date.now();
  line.send(`${PANIC_COMMAND}\r`);
  await line.expect('Kernel panic');
  const seenAt = Date.now();
  await line.expect('\x1bc');
  await line.expect('login: ');

  renameSync(join(first.dir, 'guest.log'), join(first.dir, 'guest.log.1'));
  first.child.kill('SIGUSR2');
  await first.stop();
  const server = await startSite(config, { args, dir: first.dir });
  await until(() => server.read('guest.log').includes('Console up'));

  const log = (user, ...more) =>
    gettyplex(['log', '--socket', server.socket, '-l', user, ...more, '--grep', 'panic', '*']);
  const found = (await log('watcher')).stdout;
  const [, shown] = /^(\S+ \S+) guest: .*Kernel panic - not syncing/m.exec(found) ?? [];
  const time = new Date(shown).getTime();
  assert.ok(time >= typedAt - 10 && time <= seenAt, found);
  assert.match((await log('watcher', '--context', '5')).stdout, PANIC_COMMAND);
  const stranger = await log('guest');
  assert.equal([stranger.status, stranger.stdout], [69, '']);
  assert.equal((await server.get('/api/search?q=panic', { as: 'guest' })).json.hits, []);

  const timezoneId = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const page = await visit(server, '/', 'watcher', { timezoneId });
  await page.getByRole('searchbox').fill('panic');
  await page.locator('.hit', { hasText: 'Kernel panic - not syncing' }).click();
  await page
    .locator('.entry', { hasText: 'Kernel panic' })
    .getByText(shown.slice(11, 22))
    .waitFor();
  await page.says('Call Trace');
  console.log(`ok   ${NAME}`);
});
