// A keyword must do something. A test says which it shows by a tag in its name, as in
// "[keywords: baud, options.ixon, config.logfile]"; the keywords of consoles go without their block.
import { KEYWORDS } from '../../src/config/conserver';
import { OPTION_WORDS } from '../../src/config/conserver/drafts';

export const NEEDING_TESTS = KEYWORDS.flatMap(({ block, name }) => {
  if (name === 'options') return OPTION_WORDS.map((word) => `options.${word}`);
  return ['default', 'console'].includes(block) ? name : `${block}.${name}`;
}).filter((keyword, at, all) => all.indexOf(keyword) === at);

/** The tags of the tests that the harness reported with this outcome. */
const tagsOf = (runs, outcome) =>
  runs
    // Reading a keyword is not doing what it says.
    .filter(({ file }) => !file.startsWith('test/config/'))
    .flatMap(({ output }) => [
      ...output.matchAll(new RegExp(`^${outcome}: .*\\[keywords: ([^\\]]+)\\]`, 'gm')),
    ])
    .flatMap(([, list]) => list.split(/,\s*/));

/** Judges a whole run, given as `{ file, output }` for each test file. */
export function judgeKeywords(runs) {
  const [passed, skipped] = [tagsOf(runs, 'passed'), tagsOf(runs, 'skipped')];
  const unshown = NEEDING_TESTS.filter((keyword) => !passed.includes(keyword));
  const untested = unshown.filter((keyword) => !skipped.includes(keyword));
  const unknown = [...passed, ...skipped].filter((tag) => !NEEDING_TESTS.includes(tag));
  const lines = [
    ['FAIL no test that passed has these in its [keywords: ...] tag', untested],
    ['FAIL these are in a tag, but are not keywords of conserver.cf', unknown],
    ['skip the tests of these keywords', unshown.filter((keyword) => skipped.includes(keyword))],
  ]
    .filter(([, keywords]) => keywords.length > 0)
    .map(([what, keywords]) => `${what}: ${keywords.join(', ')}`);
  return {
    ok: untested.length + unknown.length === 0,
    report: lines.join('\n') || `ok   all ${NEEDING_TESTS.length} keywords have a test that passed`,
  };
}
