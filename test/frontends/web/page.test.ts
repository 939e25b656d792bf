import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { start } from '../../support/peers';
import { inBrowser, newPage, visit } from './browser';
// One file, so that they share one browser.
import './page-history';
import './page-terminal';
import { deviceConsole, pour, SITE, startSite } from './support';

async function oneConsole(more = '', before = '') {
  const device = fakeDevice();
  const config = SITE + before + deviceConsole('web1', device, more);
  const site = await startSite(config);
  await site.isUp('web1');
  const printed = async (text, lastLine) => {
    device.send(text);
    await until(async () => (await site.state('web1')).lastLine === lastLine);
  };
  return { device, site, config, printed };
}

inBrowser(
  'by keyboard alone: sign in, search 1,000 consoles, open one, type, sign out',
  async () => {
    const many = Array.from({ length: 998 }, (_, index) => `console node${index} { type noop; }\n`);
    const markup = '<img src=x onerror=alert(1)>';
    const { device, site } = await oneConsole(
      `motd "${markup}";`,
      `${many.join('')}console "${markup}" { type noop; }`,
    );
    const page = await newPage();
    await page.goto(site.url);
    await page.signIn('operator', 'wrong');
    await page.says('Wrong name or password.');
    await page.signIn('operator');
    await page.button('All 1,000').waitFor();

    const sort = () => page.locator('#sort-name').click();
    await sort();
    await sort();
    const far = page.locator('#rows a[href$=node500]');
    await far.scrollIntoViewIfNeeded();
    const place = await far.boundingBox();
    await far.press('Enter');
    await page.locator('#console .back').click();
    await until(async () => (await far.boundingBox())?.y === place.y);
    assert.equal((await page.locator('#rows a').allTextContents()).slice(0, 3), [
      'web1',
      'node997',
      'node996',
    ]);
    await sort();

    await page.keyboard.press('/');
    await page.keyboard.type('<img');
    device.send(`${markup}\r\n`);
    await page.button('All 2').waitFor();
    assert.is(await page.locator('#rows img').count(), 0);
    assert.is(await page.locator('#rows [role=row]:not([hidden])').count(), 2);
    for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await page.shows(markup);
    assert.is(page.url(), `${site.url}/consoles/web1`);
    assert.is(await page.locator('#motd').textContent(), markup);

    await page.roleIs('Watching');
    await page.keyboard.type('x');
    await page.says('Take the seat to type.');
    await page.keyboard.press('Control+,');
    await page.keyboard.press('Enter');
    await page.roleIs('Typing');
    await page.keyboard.type('é\t\n');
    await device.expect('\r');
    assert.is(device.text, '\xc3\xa9\t\r');

    await page.goBack();
    assert.is(await page.getByRole('searchbox').inputValue(), '<img');
    await page.button('In use 0').waitFor();
    await page.button('Sign out').press('Enter');
    await page.says('Sign in to gettyplex');
  },
);

inBrowser(
  'a writer is bumped only after a question, and uses breaks, tasks, find and the log',
  async () => {
    const { device, site, printed } = await oneConsole(
      'logfile web1.log;',
      `break 2 { string "sysrq"; confirm yes; }
     task p { cmd "echo '<b>cycled</b>'"; description "Power cycle"; confirm yes; }`,
    );
    await printed(`needle\r\n${'hay\r\n'.repeat(200)}\x1b[38;2;1;2;130mtinted\x1b[m`, 'tinted');
    const other = await (await site.signIn('relief')).open('/web1');
    other.command({ type: 'take' });
    const page = await visit(site, '/consoles/web1');
    await page.says('relief typing');
    const colour = await page.getByText('tinted').evaluate((span) => getComputedStyle(span).color);
    assert.is(colour, 'rgb(1, 2, 130)');

    await page.button('Take the seat').click();
    await page.getByRole('dialog', { name: 'relief@127.0.0.1 has the seat' }).waitFor();
    await page.keyboard.press('Enter');
    await page.roleIs('Watching');
    assert.equal(
      (await site.state('web1')).viewers.map(({ role }) => role),
      ['typing', 'watching'],
    );
    await page.button('Take the seat').click();
    await page.button('Take it now').click();
    await other.event(
      'notice',
      ({ text }) => text === 'operator@127.0.0.1 took the seat from you.',
    );

    for (const answer of ['Cancel', 'Send it']) {
      await page.button(/^Break$/).click();
      await page.button('Break 2').click();
      await page.button(answer).click();
    }
    await page.says('Break 2 was sent.');
    await page.keyboard.type('.');
    assert.is(await device.expect('.'), 'sysrq.');
    await page.button('Tasks').click();
    await page.button('Power cycle').click();
    await page.button('Run it').click();
    await page.says('<b>cycled</b>');
    await page.says('exited with status 0');

    await page.keyboard.press('Control+Shift+F');
    await page.keyboard.type('needle');
    await page.says('1 of 1');
    await page.shows('needle');
    await page.keyboard.press('Escape');

    await page.button('More').click();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download the log').click(),
    ]);
    assert.match(readFileSync(await download.path(), 'utf8'), 'needle\r\nhay');
    await page.button('More').click();
    await page.button('Take the line down').click();
    await page.button('Take it down').click();
    await page.says('Down: taken down by operator@127.0.0.1');
    await page.button('Bring it up').click();
    await page.says(/^Up$/);
    assert.is(device.text, 'sysrq.');
  },
);

inBrowser(
  'the page reconnects with its seat and its output, and answers no old query',
  async () => {
    const QUERIES = '\x1b[6n\x1b[c\x1b]11;?\x07';
    const { device, site, config, printed } = await oneConsole();
    await printed(`before${QUERIES}\r\n`, 'before');
    const page = await newPage();
    await page.addInitScript(`
    window.WebSocket = class extends WebSocket {
      constructor(url, protocols) {
        super(window.away ? url.replace('/api', '/away') : url, protocols);
        window.socket = this;
      }
    };`);
    await page.goto(`${site.url}/consoles/web1`);
    await page.signIn('operator');
    await page.button('Take the seat').click();
    await page.roleIs('Typing');

    await page.evaluate('window.away = true; socket.close()');
    await page.says('Reconnecting');
    await printed(`meanwhile${QUERIES}\r\n`, 'meanwhile');
    await page.evaluate('window.away = false');
    await page.shows('meanwhile');
    await page.roleIs('Typing');
    assert.equal((await page.screen()).trim().split(/\s+/), ['before', 'meanwhile']);
    device.send('\x1b[6n');
    assert.is(await device.expect('R'), '\x1b[3;1R');

    await site.stop();
    const restarted = await startSite(config, { httpPort: site.httpPort });
    await page.says('Your session has ended.');
    await page.signIn('operator');
    await page.roleIs('Typing');
    await page.shows(/meanwhile.*Reconnected/);
    await restarted.reload(`${SITE}console other { type noop; }`);
    await page.says(/This console was removed|There is no console/);
    await restarted.reload(config);
    await page.roleIs('Typing');
  },
);

inBrowser('on a phone, a flood leaves the page working, and the touch keys type', async () => {
  const { device, site } = await oneConsole();
  const phone = {
    viewport: { width: 375, height: 667 },
    hasTouch: true,
    isMobile: true,
    colorScheme: 'dark',
  };
  const page = await visit(site, '/consoles/web1', 'operator', phone);
  await page.button('Take the seat').tap();
  await page.roleIs('Typing');
  // The terminal draws from timers. Holding those puts it behind, however slowly the pty floods.
  await page.evaluate(`{
    const [real, held] = [setTimeout, []];
    window.setTimeout = (job, ms, ...rest) => (ms ? real(job, ms, ...rest) : held.push(job) && 0);
    window.drawAgain = () => ((window.setTimeout = real), held.forEach((job) => real(job)));
  }`);
  const flooding = (async () => {
    while (!device.text.includes('\x03') && !device.ended) {
      await pour(device, Buffer.alloc(2 * 1024 * 1024, 'a flood of output, line after line\r\n'));
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  })();
  await until(async () => /dropped_bytes_total\S+ [1-9]/.test(await site.metrics()));
  await page.evaluate('drawAgain()');
  await page.button('Control, for the next key').tap();
  await page.keyboard.type('c');
  await flooding;
  for (const final of 'bILMSTZ') device.send(`x\x1b[2000000000${final}`);
  device.send('\r\ncalm again');
  await page.shows('calm again');
  await page.button(/^Up$/).tap();
  assert.is(await device.expect('A'), '\x03\x1b[A');
  await page.button('Function keys').tap();
  for (const key of [/^F2$/, 'F12', 'Delete']) await page.button(key).tap();
  assert.is(await device.expect('3~'), '\x1bOQ\x1b[24~\x1b[3~');
  assert.is(await page.evaluate('document.documentElement.scrollWidth'), 375);

  const finger = await page.context().newCDPSession(page);
  for (const [type, y] of [
    ['touchStart', 200],
    ['touchMove', 300],
    ['touchMove', 400],
    ['touchEnd'],
  ])
    await finger.send('Input.dispatchTouchEvent', { type, touchPoints: y ? [{ x: 100, y }] : [] });
  await until(async () => !(await page.screen()).includes('calm again'));
});

inBrowser('the link that npm start prints signs in, and leaves the address bar', async () => {
  const demo = start(process.execPath, [join(ROOT, 'dist/demo.js')]);
  const link = new URL(/http:\S+/.exec(await demo.expect(/http:\S+\n/))[0]);
  const page = await newPage();
  await page.goto(`${link.origin}/#token=stale`);
  await page.says('This sign-in link is not valid any more.');
  await page.goto(link.href);
  await page.getByRole('link', { name: 'local' }).click();
  await page.shows('login:');
  await page.goBack();
  assert.is(page.url(), `${link.origin}/`);
});
