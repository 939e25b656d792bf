// A keyword must do something. A test says which it shows by a tag in its name, as in
// "[keywords: baud, config.logfile]"; the keywords of consoles go without their block.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { KEYWORDS } from '../../src/config/conserver';
import { assert, ROOT, test } from '../support/harness';

const tests = join(ROOT, 'test');
const claims = readdirSync(tests, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts') && !/^(config|machine|node_modules)\//.test(file))
  .flatMap((file) => [
    ...readFileSync(join(tests, file), 'utf8').matchAll(/\[keywords: ([^\]]+)\]/g),
  ])
  .flatMap(([, list]) => list.split(/,\s*/));

const keywords = KEYWORDS.map(({ block, name }) =>
  ['default', 'console'].includes(block) ? name : `${block}.${name}`,
);

test('every keyword of conserver.cf has a test of its behaviour', () => {
  assert.equal(
    keywords.filter((keyword) => !claims.includes(keyword)),
    [],
  );
});

test('no test claims a keyword that does not exist', () => {
  assert.equal(
    claims.filter((claim) => !keywords.includes(claim)),
    [],
  );
});
