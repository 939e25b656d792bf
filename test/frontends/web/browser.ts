// One headless Chromium for a test file, and pages in it that must raise no error.
import { chromium } from 'playwright-core';
import { assert, defer, PATIENCE_MS, testWith, which } from '../../support/harness';
import { PASSWORD } from './support';

const OFFLINE = ['--disable-gpu', '--disable-quic', '--no-proxy-server'];

let launched;
let closing;
const faults = [];

/** Registers a test. The browser closes when no further one follows. */
export function inBrowser(name, body, ...needs) {
  testWith('chromium', ...needs)(name, () => {
    clearTimeout(closing);
    defer(() => void (closing = setTimeout(closeBrowser)));
    defer(() => assert.equal(faults.splice(0), []));
    return body();
  });
}

async function closeBrowser() {
  const browser = launched;
  launched = undefined;
  await (await browser)?.close();
}

/** A page with cookies of its own. A script error, a broken policy or a foreign request fails the test. */
export async function newPage(options = {}) {
  launched ??= chromium.launch({ executablePath: which('chromium'), args: OFFLINE });
  const context = await (await launched).newContext(options);
  context.setDefaultTimeout(PATIENCE_MS);
  defer(() => context.close());
  const page = await context.newPage();
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on(
    'console',
    (message) => /Security Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) => new URL(request.url()).hostname === '127.0.0.1' || faults.push(request.url()),
  );
  return Object.assign(page, {
    button: (name) => page.getByRole('button', { name }),
    says: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    shows: (text) => page.locator('.xterm-rows', { hasText: text }).waitFor(),
    screen: () => page.locator('.xterm-rows').innerText(),
    roleIs: (role) => page.locator('#role').getByText(role, { exact: true }).waitFor(),
    async signIn(user, password = PASSWORD) {
      await page.getByLabel('Name', { exact: true }).fill(user);
      await page.getByLabel('Password').fill(password);
      await page.keyboard.press('Enter');
    },
  });
}

export async function visit(site, path, user = 'operator', options = {}) {
  const page = await newPage(options);
  await page.goto(site.url + path);
  await page.signIn(user);
  return page;
}
