// The live terminal in the browser, behind nginx. page.test.ts runs this.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { clockUpdates, firmware } from '../../records/pyte';
import { assert, defer, tempDir, until, which } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { dial, freePort, gettyplex, start } from '../../support/peers';
import { inBrowser, visit } from './browser';
import { deviceConsole, pour, SITE, startSite } from './support';

/** /lab/consoles/ is taken off the path on the way, and /kept/ is passed on. */
async function startProxy(port, site) {
  const dir = tempDir();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(dir, 'nginx.conf'),
    `daemon off; master_process off; pid pid; events {}
     http {
       access_log off; ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
       server {
         listen 127.0.0.1:${port};
         proxy_http_version 1.1;
         proxy_set_header Upgrade $http_upgrade;
         proxy_set_header Connection upgrade;
         location /lab/consoles/ { proxy_pass ${site.url}/; }
         location /kept/ { proxy_pass ${site.url}; }
       }
     }`,
  );
  start(which('nginx'), ['-p', dir, '-c', 'nginx.conf', '-e', 'stderr']);
  await until(() => dial(port).catch(() => false));
}

function paste(page, text) {
  return page.locator('#terminal textarea').evaluate((field, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData('text/plain', text);
    field.dispatchEvent(new ClipboardEvent('paste', { clipboardData }));
  }, text);
}

async function scrollbackHas(page, text, count) {
  await page.button('Find').first().click();
  await page.getByLabel('Find in the scrollback').fill(text);
  await page.says(`${count} of ${count}`);
  await page.keyboard.press('Escape');
}

async function menusAndClears(page, device) {
  await page.shows(/┌─+.*Device Manager/);
  const clears = ['\x1bc', '\x1b[2J\x1b[3J', '\x1b[H\x1b[J', '\x1b[5;9r\x1b[2J\x1b[r'];
  for (const clear of clears) device.send(`\x1b[H\r\npanic${clear}`);
  device.send('\x1b[?1049h\r\npanic\x1bcbooting');
  await page.shows('booting');
  assert.is((await page.screen()).trim(), 'booting');
  await scrollbackHas(page, 'panic', clears.length + 1);

  device.send('\x1b(0qqq');
  await page.button('More').click();
  await page.button('Reset the terminal').click();
  await page.keyboard.press('Control+Shift+Digit6');
  assert.is(await device.expect('\x1e'), '\x1e');
  device.send('qqq');
  await page.shows('qqq');
  await page.button('More').click();
  await page.button('Draw the screen again').click();
  await page.shows('booting───qqq');
}

async function pasting(page, device) {
  await paste(page, 'small\n');
  assert.is(await device.expect('\r'), 'small\r');
  const large = Array.from({ length: 20_000 }, (_, at) => `set é ${at}\n`).join('');
  const typed = Buffer.from(large.replaceAll('\n', '\r')).toString('latin1');
  for (const answer of [/^Cancel$/, /^Paste$/]) {
    await paste(page, large);
    await page.says('presses Enter 20,000 times');
    await page.button(answer).click();
  }
  await page.says('Pasted 248.9 kB.');
  assert.ok((await device.expect('19999\r')) === typed);

  device.channel.pause();
  device.send('\x1b[?2004h<bracketed>');
  await page.shows('<bracketed>');
  await paste(page, large);
  await page.button(/^Paste$/).click();
  await page.says(/\d kB of 248.9 kB/);
  await page.keyboard.type('!');
  await page.button('Cancel the paste').click();
  await page.says('you cancelled it');
  await page.keyboard.type('$');
  device.channel.resume();
  const [, arrived] = /^\x1b\[200~([^]*)\x1b\[201~\$$/.exec(await device.expect('$'));
  assert.ok(typed.startsWith(arrived) && arrived.length < typed.length / 2);
}

async function portControls(page, device) {
  await page.button(/^Port/).click();
  await page.getByLabel('Speed', { exact: true }).fill('57600');
  await page.button('Apply').click();
  await page.says('Set the port to 57600 8N1');
  assert.is(device.modes().ospeed, 57600);
  await page.button('Port 57600 8N1').waitFor();
  await page.getByLabel('Framing').fill('9X1');
  await page.button('Apply').click();
  await page.says('"9X1" is not a framing');

  // A pty has no modem lines, so these are put into the server's reply.
  const signals = { dtr: true, rts: false, cts: true, dsr: false, dcd: false, ring: false };
  const errors = { framing: 7, parity: 0, overrun: 0, bufferOverrun: 0, breaks: 0 };
  await page.route('**/api/consoles/bios', (route) =>
    route.fulfill({
      json: { port: { baud: 57600, framing: '8N1', flow: 'none', signals, errors } },
    }),
  );
  await page.locator('#port-inputs', { hasText: 'CTS onDSR off' }).waitFor();
  assert.match(await page.locator('#port-errors').innerText(), /^Framing\s7/);
  assert.is(await page.button(/^DTR$/).getAttribute('aria-pressed'), 'true');
  for (const name of [/^DTR$/, /^RTS$/, 'Pulse DTR', 'Pulse RTS']) {
    await page.button(name).click();
    await page.says('this device has no modem signals');
  }
  await page.unrouteAll();
  const talk = setInterval(() => device.send('U-Boot 2024.01\r\n'.repeat(4)), 20);
  defer(() => clearInterval(talk));
  await page.button('Find the speed').click();
  await page.says('readable text at');
  clearInterval(talk);
}

inBrowser(
  'under a sub-path: a menu, clears, a reset, pastes, the port, and the size of the window',
  async () => {
    const [device, port] = [fakeDevice(), await freePort()];
    const origin = `http://127.0.0.1:${port}`;
    const shell = 'console shell { type exec; exec "while read line; do stty size; done"; }';
    const site = await startSite(SITE + deviceConsole('bios', device) + shell, {
      args: ['--http-origin', `${origin}/kept/`],
    });
    await Promise.all([startProxy(port, site), site.isUp('bios')]);
    await pour(device, Buffer.concat([firmware('ovmf'), clockUpdates(300_000)]));

    const page = await visit({ url: `${origin}/lab/consoles` }, '/');
    await page.getByRole('link', { name: 'bios' }).click();
    await page.button('Take the seat').click();
    await page.roleIs('Typing');
    assert.is(page.url(), `${origin}/lab/consoles/consoles/bios`);
    assert.is((await page.context().cookies())[0].path, '/lab/consoles/');
    await menusAndClears(page, device);
    await pasting(page, device);
    await portControls(page, device);

    for (const path of ['/lab/consoles', '/kept']) {
      const url = `${origin}${path}/api/openapi.json`;
      const { servers } = await (await fetch(url)).json();
      // A path is added to the server's URL as it stands.
      assert.is((await fetch(`${new URL(servers[0].url, url)}/healthz`)).status, 200, path);
    }
    assert.is((await site.get('/kept')).headers.location, '/kept/');
    await page.goto(`${origin}/kept/consoles/shell`);
    await page.signIn('operator');
    await page.button('Take the seat').click();
    await page.roleIs('Typing');
    await page.button('More').click();
    await page.button('Keep to 80 × 25').click();
    await page.locator('#terminal textarea').press('Enter');
    await page.shows('25 80');
    await page.getByRole('link', { name: 'History' }).click();
    await page.locator('.entry', { hasText: '25 80' }).waitFor();
  },
  'nginx',
);

inBrowser(
  'across a re-exec the page stays signed in, keeps its seat and misses no line',
  async () => {
    const device = fakeDevice();
    const site = await startSite(SITE + deviceConsole('one', device, 'logfile one.log;'));
    const page = await visit(site, '/consoles/one');
    await page.button('Take the seat').click();
    await page.roleIs('Typing');
    let next = 0;
    const chatter = setInterval(() => device.send(`${next++} `), 40);
    try {
      await page.shows('3 ');
      assert.is((await gettyplex(['reexec', '--socket', site.socket])).status, 0);
      await page.shows(String(next + 3));
    } finally {
      clearInterval(chatter);
    }
    device.send('end');
    await page.shows('end');
    const numbers = Array.from({ length: next }, (_, number) => number);
    assert.is((await page.screen()).replace(/\s/g, ''), `${numbers.join('')}end`);
    await page.roleIs('Typing');
  },
);
