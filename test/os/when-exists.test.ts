import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { whenExists } from '../../src/os/when-exists';
import { assert, tempDir, test } from '../support/harness';

test('the target of a dangling link is noticed, in a folder that is yet to be made', async () => {
  const [links, devices] = [tempDir(), tempDir()];
  symlinkSync(join(devices, 'usb/tty'), join(links, 'adapter'));
  let there = false;
  const waiting = whenExists(join(links, 'adapter'), new AbortController().signal);
  void waiting.then(() => (there = true));
  mkdirSync(join(devices, 'usb'));
  await new Promise(setImmediate);
  assert.not(there);
  writeFileSync(join(devices, 'usb/tty'), '');
  await waiting;
});

test('the wait ends with its signal', async () => {
  const stop = new AbortController();
  const waiting = whenExists(join(tempDir(), 'never'), stop.signal).catch((reason) => reason);
  stop.abort('stopped');
  assert.is(await waiting, 'stopped');
});
