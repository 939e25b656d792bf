// The manual as a whole: its links lead somewhere, and no guide goes without a test.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, test } from '../support/harness';
import { deadLinks, pagesIn } from '../support/manual';

const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

test('every link leads to a file, and to a heading in it', () => {
  assert.equal(deadLinks(ROOT), []);
});

test('the README lists every page outside the reference', () => {
  const unlisted = (page) => page.startsWith('docs/') && !read('README.md').includes(`](${page})`);
  assert.equal(
    pagesIn().filter((page) => !page.startsWith('docs/reference/') && unlisted(page)),
    [],
  );
});

test('a test follows every guide', () => {
  const tests = ['test/docs', 'test/machine']
    .flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => read(folder, name)))
    .join();
  const guides = pagesIn().filter((page) => page.startsWith('docs/guides/'));
  assert.ok(guides.length > 0);
  assert.equal(
    guides.filter((page) => !tests.includes(`'${page}'`)),
    [],
  );
});
