// The systemd units, as far as they can be judged without booting. test/machine runs them.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, testWith } from '../support/harness';
import { run } from '../support/peers';

const FOLDER = join(ROOT, 'etc/systemd');
const analyze = (...args) => run('systemd-analyze', args);

testWith('systemd-analyze')('systemd-analyze verify finds nothing in any unit', async () => {
  const units = readdirSync(FOLDER).map((name) => join(FOLDER, name));
  assert.is(units.length, 4);
  const { status, stdout, stderr } = await analyze('verify', ...units);
  // It also remarks on the machine's own units, which ours depend on.
  assert.not.match(stdout + stderr, 'gettyplex');
  assert.is(status, 0);
});

testWith('systemd-analyze')("systemd rates the server's sandbox as OK", async () => {
  const unit = join(FOLDER, 'gettyplex.service');
  const { status, stdout } = await analyze('security', '--offline=true', '--threshold=50', unit);
  assert.is(status, 0, stdout);
});
