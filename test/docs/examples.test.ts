// Every config example in the manual must pass `gettyplex check` by itself.
import { join } from 'node:path';
import { checkSite } from '../../src/cli/check/all-files';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { assert, ROOT, tempDir, test } from '../support/harness';
import { blocksIn, pagesIn } from '../support/manual';

/** A code block's tag, and the setting that names a file of that format. */
const FORMATS = {
  gettytab: 'gettytab',
  ttys: 'ttys',
  conserver: 'config',
  comservd: 'comservd',
  consoledb: 'consoledb',
  ini: 'settings',
};

const examples = pagesIn()
  .flatMap(blocksIn)
  .filter(({ tag }) => Object.hasOwn(FORMATS, tag));

test('the manual has examples to check', () => {
  assert.ok(examples.some(({ where }) => where.startsWith('docs/reference/gettytab-rules.md')));
});

for (const { where, tag, body } of examples) {
  test(`the ${tag} example at ${where} has no errors`, () => {
    const dir = tempDir({ example: body, empty: '' });
    // The files that an example names are on its reader's machine: stand-ins take their place.
    const standIns = { config: 'empty', comservd: 'empty', consoledb: 'empty', ttys: 'empty' };
    const flags = Object.entries({ ...(tag === 'ini' && standIns), [FORMATS[tag]]: 'example' });
    const { diagnostics } = checkSite({
      ...(tag !== 'gettytab' && { gettytab: join(ROOT, 'etc/gettytab') }),
      ...Object.fromEntries(flags.map(([key, name]) => [key, join(dir, name)])),
    });
    assert.equal(
      diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic),
      [],
    );
  });
}
