// The check that ends a whole run of the tests.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { assert, ROOT, tempDir, test } from '../support/harness';
import { judgeKeywords, NEEDING_TESTS } from '../support/keyword-coverage';

const passing = (keywords, file = 'test/a.test.ts') => ({
  file,
  output: `passed: it works [keywords: ${keywords.join(', ')}]\n`,
});
const allBut = (...missing) => passing(NEEDING_TESTS.filter((one) => !missing.includes(one)));

test('a keyword counts only once its test has run and passed, and a skipped one is named', () => {
  const source = `import { defer, test, testWith } from '${ROOT}/test/support/harness';
    // test('a comment [keywords: baud]', () => {});
    test('passes [keywords: motd]', () => {});
    test('fails [keywords: parity]', () => Promise.reject(new Error('no')));
    test('fails in tidying up [keywords: host]', () => defer(() => Promise.reject(new Error('no'))));
    testWith('/absent')('lacks its peer [keywords: ipmikg]', () => {});`;
  const file = join(tempDir({ 'a.ts': source }), 'a.ts');
  const { stdout } = spawnSync(process.execPath, ['--import', 'tsx', file], {
    cwd: ROOT,
    env: { ...process.env, CI: '', TEST_ONLY: '' },
    encoding: 'utf8',
  });
  const judge = (...missing) => judgeKeywords([allBut(...missing), { file, output: stdout }]);
  assert.is(judge('motd').ok, true);
  for (const keyword of ['baud', 'parity', 'host']) {
    assert.is(judge(keyword).ok, false);
    assert.match(judge(keyword).report, new RegExp(`^FAIL .*: ${keyword}$`));
  }
  assert.equal(judge('ipmikg'), { ok: true, report: 'skip the tests of these keywords: ipmikg' });
});

test('each word of options needs a test, and one of the parser alone will not do', () => {
  const ofParser = passing(['options.hupcl'], 'test/config/a.test.ts');
  assert.match(judgeKeywords([allBut('options.hupcl'), ofParser]).report, /^FAIL.*options.hupcl$/);
});

test('a tag that names no keyword fails the run', () => {
  const { ok, report } = judgeKeywords([allBut(), passing(['options', 'buad'])]);
  assert.is(ok, false);
  assert.match(report, /not keywords.*: options, buad$/);
});
