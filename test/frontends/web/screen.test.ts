import { attach } from '../../client/support';
import { clockUpdates, firmware, pyte, testWithPyte } from '../../records/pyte';
import { assert, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { gettyplex } from '../../support/peers';
import { deviceConsole, pour, SITE, startSite } from './support';

const MENU = firmware('ovmf');
const CLOCK = clockUpdates(300_000);
const LOGGED = 'logfile bios.log; timestamp 1la;';

const hasRead = (site, name, count) =>
  until(async () =>
    (await site.metrics()).includes(`output_bytes_total{console="${name}"} ${count}\n`),
  );

/** What a page is sent on arrival. */
async function arrival(site, path) {
  const page = await (await site.signIn()).open(path);
  const hello = await page.event('hello');
  await page.event('status');
  page.ws.close();
  return { ...hello, bytes: Buffer.from(page.text, 'latin1') };
}

testWithPyte(
  'whoever arrives at a menu sees it: in the page, in our client and from /screen',
  async () => {
    const devices = { bios: fakeDevice(), unlogged: fakeDevice(), region: fakeDevice() };
    const site = await startSite(
      SITE.replace('allowed', 'trusted') +
        Object.entries(devices)
          .map(([name, device]) => deviceConsole(name, device, name === 'bios' ? LOGGED : ''))
          .join(''),
    );
    const outputs = {
      bios: Buffer.concat([MENU, CLOCK]),
      unlogged: Buffer.concat([firmware('memtest'), CLOCK]),
      region: Buffer.from(
        `\x1b[2J\x1b[1;1HTitle\x1b[3;20r\x1b[20;1H${'a line\r\n'.repeat(30_000)}`,
      ),
    };
    await site.isUp('region');
    await pour(devices.bios, MENU);
    await hasRead(site, 'bios', MENU.length);
    // This leaves markers in the log.
    const early = await (await site.signIn()).open('/bios');
    early.command({ type: 'take' });
    await early.becomes('typing');
    early.command({ type: 'release' });
    await site.fileShows('bios.log', 'detached');
    const shown = [(await arrival(site, '/bios')).bytes];

    const [menu, ...expected] = pyte(MENU, ...Object.values(outputs));
    for (const [at, [name, output]] of Object.entries(outputs).entries()) {
      await pour(devices[name], name === 'bios' ? CLOCK : output);
      await hasRead(site, name, output.length);
      const { text } = await site.get(`/api/consoles/${name}/screen`, { as: 'watcher' });
      assert.is(text, `${expected[at].lines.join('\n')}\n`);
      shown.push((await arrival(site, `/${name}`)).bytes);
    }
    assert.is((await gettyplex(['reexec', '--socket', site.socket])).status, 0);
    shown.push((await arrival(site, '/unlogged')).bytes);
    const client = await attach(site, ['bios']);
    client.send('\x05cS');
    await client.expect('Esc=Exit');
    devices.bios.send('\x1b[0m');
    await until(() => client.text.endsWith('\x1b[0m'));
    const drawn = Buffer.from(client.text, 'latin1');
    assert.equal(pyte(...shown, drawn), [menu, ...expected, expected[1], expected[0]]);

    const { json } = await site.get('/api/consoles/bios/screen?format=json&rows=30', {
      as: 'watcher',
    });
    assert.equal([json.rows, json.cursor], [30, expected[0].cursor]);
    assert.is((await site.get('/api/consoles/bios/screen', { as: 'guest' })).status, 404);
    assert.is(
      (await site.get('/api/consoles/bios/screen?rows=9999', { as: 'watcher' })).status,
      400,
    );
  },
);

for (const [where, args] of [
  ['the log', []],
  ['the history', ['--history', 'history']],
]) {
  test(`after a restart, ${where} gives the screen and the last line; a page resumes`, async () => {
    const device = fakeDevice();
    const config = SITE + deviceConsole('bios', device, LOGGED);
    const first = await startSite(config, { args });
    await first.isUp('bios');
    const { epoch, position } = await arrival(first, '/bios');
    const output = Buffer.concat([MENU, CLOCK, Buffer.from('\x1b[20;1H\r\nlast words')]);
    await pour(device, output);
    await hasRead(first, 'bios', output.length);
    const resume = `/bios?epoch=${epoch}&position=${position + 10}`;
    assert.ok((await arrival(first, resume)).bytes.equals(output.subarray(10)));
    const screen = async (site) =>
      (await site.get('/api/consoles/bios/screen', { as: 'watcher' })).text;
    const before = await screen(first);
    await first.stop();

    const second = await startSite(config, { args, dir: first.dir });
    await until(async () => (await second.state('bios')).lastLine.endsWith('last words'));
    assert.is(await screen(second), before);
    const { continues, bytes } = await arrival(second, resume);
    assert.is(continues, args.length > 0);
    assert.ok(continues ? bytes.equals(output.subarray(10)) : bytes.includes('Device Manager'));
  });
}
