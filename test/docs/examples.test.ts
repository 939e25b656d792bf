// Every config example in the manual must pass `gettyplex check` by itself.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkSite } from '../../src/cli/check/all-files';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { assert, ROOT, tempDir, test } from '../support/harness';

/** A code block's tag, and the setting that names a file of that format. */
const FORMATS = {
  gettytab: 'gettytab',
  ttys: 'ttys',
  conserver: 'config',
  comservd: 'comservd',
  consoledb: 'consoledb',
  ini: 'settings',
};

function examplesIn(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(/^( *)```(\w*).*\n([^]*?)^ *```$/gm)]
    .filter(([, , tag]) => Object.hasOwn(FORMATS, tag))
    .map(({ 1: indent, 2: tag, 3: body, index }) => ({
      where: `${page}:${text.slice(0, index).split('\n').length}`,
      tag,
      body: body.replace(new RegExp(`^${indent}`, 'gm'), ''),
    }));
}

const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`);
const pages = ['README.md', ...docs].filter((p) => p.endsWith('.md') && existsSync(join(ROOT, p)));
const examples = pages.flatMap(examplesIn);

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
