// The history in the browser. page.test.ts runs this.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { assert, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { inBrowser, visit } from './browser';
import { deviceConsole, SITE, startSite } from './support';

const numbered = (from, to) =>
  Array.from({ length: to - from }, (_, at) => `line ${from + at}\r\n`).join('');
const marked = (page, text) => page.locator('.entry[aria-current]', { hasText: text }).waitFor();
const row = (page, text) => page.locator('.entry > span').getByText(text, { exact: true });

/** Scrolls until the text is there. The numbered lines must be whole and in order all the way. */
async function scrollTo(page, towards, text) {
  await until(async () => {
    // Asked first, so that the last scroll goes past the rows that came with it.
    const isThere = await row(page, text).count();
    const numbers = await page.locator('#timeline').evaluate((timeline, towards) => {
      timeline.scrollTop = towards === 'start' ? 0 : timeline.scrollHeight;
      return [...timeline.textContent.matchAll(/line (\d+?)(?=\d\d:|#|\s*$)/g)].map(([, n]) =>
        Number(n),
      );
    }, towards);
    assert.is(
      numbers.findIndex((number, at) => number !== numbers[0] + at),
      -1,
    );
    assert.ok(numbers.length <= 3000);
    return isThere;
  });
}

inBrowser(
  'after a restart, the list leads to a panic, and the history to all around it',
  async () => {
    const [device, secret] = [fakeDevice(), fakeDevice()];
    const config =
      SITE + deviceConsole('db1', device) + deviceConsole('vault', secret, 'ro ""; ro guest;');
    const args = ['--history', 'history', '--settings', 'gettyplex.ini'];
    const files = { 'gettyplex.ini': '[console db*]\nalert = Kernel panic\nalert-command = none' };
    const first = await startSite(config, { args, files });
    const printed = async (text, lastLine) => {
      device.send(text);
      await until(async () => (await first.state('db1')).lastLine === lastLine);
    };
    await Promise.all([first.isUp('db1'), first.isUp('vault')]);
    secret.send('Kernel panic in the vault\r\n');
    await printed(numbered(0, 700), 'line 699');
    // Pauses that the history's times are to show.
    await sleep(100);
    const between = new Date().toISOString();
    await sleep(100);
    await printed('<b>Oops</b>\r\nKernel \x1b[mpanic: 1+1\r\nKernel panic\r\n', 'Kernel panic');
    await sleep(100);
    await printed(`\x1bc${numbered(700, 3600)}login: `, 'login:');
    await first.stop();
    const site = await startSite(config, { args, dir: first.dir });

    const page = await visit(site, '/', 'watcher', { timezoneId: 'Asia/Kolkata' });
    await page.says('login:');
    await page.locator('#alerts').getByText('Kernel panic').waitFor();
    await page.getByRole('searchbox').fill('panic');
    await page.says('2 lines found');
    await page.locator('.hit', { hasText: '<b>Oops</b>' }).click();
    await marked(page, 'Kernel panic: 1+1');
    const { hits } = (await site.get('/api/search?q=Oops', { as: 'watcher' })).json;
    const inKolkata = new Date(Date.parse(hits[0].time) + 19_800_000).toISOString().slice(11, 22);
    await marked(page, inKolkata);

    await scrollTo(page, 'start', 'line 0');
    await scrollTo(page, 'end', 'login:');
    device.send('\r\nlogin: ro');
    await row(page, 'login: ro').waitFor();
    device.send('ot\r\n');
    await row(page, 'login: root').waitFor();
    assert.is(await row(page, 'login: ro').count(), 0);

    await page.getByLabel('Go to a time').fill(between);
    await page.keyboard.press('Enter');
    await marked(page, '<b>Oops</b>');
    await page.locator('.entry', { hasText: 'line 699' }).getByRole('link').click();
    await page.reload();
    await marked(page, 'line 699');

    await page.button('Download').click();
    await page.getByLabel('From').fill('2h');
    await page.button('Exact bytes').click();
    assert.match(
      await page.getByLabel('From').evaluate((field) => field.validationMessage),
      'write -2h',
    );
    await page.getByLabel('From').fill('-2h');
    await page.getByLabel('To', { exact: true }).fill(between);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.button('Exact bytes').click(),
    ]);
    assert.is(readFileSync(await download.path(), 'latin1'), numbered(0, 700));

    await page.button(/^Replay$/).click();
    await page.getByLabel('Replay speed').selectOption('64');
    await page.shows('login: root');
    await page.getByLabel('Seek').fill('0');
    await page.shows('line 699');
    assert.not.match(await page.screen(), /Oops|login/);
    await page.keyboard.press('Escape');

    await page.button('Regular expression').click();
    await page.getByRole('searchbox').fill('^line 12.5$');
    await page.keyboard.press('Enter');
    await marked(page, 'line 1295');
    await page.keyboard.press('Enter');
    await marked(page, 'line 1285');
    await page.getByRole('searchbox').fill('(');
    await page.says('regular expression');
  },
);

inBrowser('without a history, the page reads and searches the log, and says so', async () => {
  const device = fakeDevice();
  const site = await startSite(SITE + deviceConsole('db1', device, 'logfile db1.log;'));
  await site.isUp('db1');
  device.send(numbered(0, 1200));
  await site.fileShows('db1.log', 'line 1199');
  const page = await visit(site, '/?q=line+777');
  await page.locator('.hit').click();
  await marked(page, 'line 777');
  await page.says('which have no times');
  await scrollTo(page, 'start', 'line 0');
  await scrollTo(page, 'end', 'line 1199');
});
