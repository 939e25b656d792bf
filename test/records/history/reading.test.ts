// What is read from the history, however its output was cut into reads and rows.
import fc from 'fast-check';
import { compileRegex } from '../../../src/config/regex';
import { formatCursor } from '../../../src/records/history/cursor';
import { SearchPattern } from '../../../src/records/history/read/search-pattern';
import { Chunk } from '../../../src/records/history/read/tape';
import { assert, test } from '../../support/harness';
import { openStore, rowOf, T0 } from './store';

const SEED = Number(process.env.SEED ?? 16);
const RUNS = Number(process.env.RUNS ?? 25);

test('lines are plain text, and nothing that was shown is hidden', () => {
  const store = openStore();
  // prettier-ignore
  const cases = [
    ['\x1b[1;31mred\x1b[0m\r\n', ['red']],
    ['10%\r20%\r\n\n', ['10%', '20%', '']],
    ['one\n\rtwo\r\r\n', ['one', 'two']],
    ['\x1b[?2004l\r\x1b]0;title\x07a\tb\x00\x07\n', ['a\tb']],
    ['panx\b \bic\n', ['panic']],
    ['\x1b[2J\x1b[1;1HBoot\x1b[1;40HExit\x1b[25;1H', ['Boot Exit']],
    ['caf\xc3\xa9 \xff\xc2\x9b\xe2\x80\xae\n', ['café \ufffd']],
  ];
  cases.forEach(([output, lines], index) => {
    for (const byte of output) store.say(`c${index}`, [T0, byte]);
    store.commit();
    assert.equal(store.texts(`c${index}`), lines);
  });
});

test('what follows an old prompt is a line of its own, with its own time', () => {
  const store = openStore();
  store.say('c', [T0, '# '], [T0 + 60_000, 'Kernel '], [T0 + 61_000, 'panic\r\n']);
  const [{ time, text }] = store.ask('c', { grep: 'panic' }).entries;
  assert.equal([time, text], [T0 + 60_000, 'Kernel panic']);
});

test('a match is found anywhere in a line that never ends', () => {
  const store = openStore();
  for (const at of [16_381, 24_574, 32_765, 50_000]) {
    store.say(`c${at}`, [T0, `${'x'.repeat(at)}needle${'x'.repeat(9000)}`]);
    for (const grep of ['needle', '[^x]{6}']) {
      assert.is(store.ask(`c${at}`, { grep }).entries.length, 1);
      assert.is(store.ask(`c${at}`, { grep }, { searches: true }).hits.length, 1);
    }
  }
});

test('the quick look at a pattern never hides a match', () => {
  const parts = ['a', 'b', 'B', '1', '.', '\\.', ' ', '\\d', '\\w', '[ab]', '[^a]', '[a-c]', '|', '(', ')', '(?:', '(?i)', '*', '+', '?', '{2}', '{0,1}', '{1,}', '{', '^', '$', '\\b', '\\x61', '[[:alpha:]]', '\\pL', 'é']; // prettier-ignore
  const patterns = fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 6 });
  const texts = fc.sample(fc.string({ unit: fc.constantFrom(...'aAbB1. {é'), maxLength: 6 }), {
    seed: SEED,
    numRuns: 60,
  });
  const noisy = texts.map((text, at) => [...text].join(['', '\x1b[1m', '\0', '\x7f'][at % 4]));
  const starts = noisy.map((_, at) => noisy.slice(0, at).join('').length + 2 * at);
  for (const pattern of fc
    .sample(patterns, { seed: SEED, numRuns: RUNS * 20 })
    .map((one) => one.join(''))) {
    let exact;
    try {
      exact = compileRegex(pattern.includes('B') ? pattern : `(?i)${pattern}`);
    } catch {
      continue;
    }
    const matcher = new SearchPattern(pattern, false);
    for (const text of texts)
      assert.is(matcher.test(text), exact.test(text), `${pattern} on "${text}"`);
    // Among much other output, and among none, a needle is looked for in different ways.
    for (const filler of ['', '~'.repeat(20_000)]) {
      const output = `${noisy.join('\r\n')}\r\n${filler}`;
      const places = new SearchPattern(pattern, false).candidatesIn(
        new Chunk(rowOf(0, [[T0, output]])),
      );
      const lines = places?.map((place) => starts.findLastIndex((start) => start <= place));
      const hidden = texts.filter((text, at) => lines && !lines.includes(at) && exact.test(text));
      assert.equal(hidden, [], pattern);
    }
  }
});

/** Three consoles' lines and events, said in pieces of any size; the last pieces are not stored. */
function madeUpPast(random) {
  const store = openStore();
  const pick = (items) => items[random(items.length)];
  const lines = [];
  let time = T0;
  for (let round = 0; round < 24; round++) {
    const name = pick(['a', 'b', 'c']);
    if (random(3) === 0) store.happen(name, ++time, `event ${round}`);
    let reads = [];
    for (let count = random(pick([4, 4, 300])); count >= 0; count--) {
      const text = `${pick(['Kernel panic', 'ok', 'ok', 'fine', 'pan ic', 'x'.repeat(200)])} ${lines.length}`;
      const cut = random(text.length);
      const raw = `${text.slice(0, cut)}${pick(['', '', '\x1b[31m', '\0', 'z\b'])}${text.slice(cut)}\r\n`;
      lines.push({ console: name, text, raw, time: ++time });
      const split = 1 + random(raw.length - 1);
      reads.push([time, raw.slice(0, split)]);
      if (random(pick([2, 100])) === 0) {
        store.say(name, ...reads);
        reads = [];
      }
      reads.push([++time, raw.slice(split)]);
    }
    store.say(name, ...reads);
    if (round < 20) store.commit();
  }
  return { store, lines, time };
}

test('any question gets the answer that the lines themselves give', () => {
  let state = SEED;
  const random = (below) =>
    Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * below);
  for (let run = 0; run < RUNS / 12; run++) {
    const { store, lines, time } = madeUpPast(random);
    const told = ({ entries }) =>
      entries.filter(({ type }) => type === 'line').map((line) => `${line.time} ${line.text}`);
    const spelt = (some) => some.map((line) => `${line.time} ${line.text}`);
    const ofA = lines.filter((line) => line.console === 'a');
    assert.is(store.bytes('a'), ofA.map(({ raw }) => raw).join(''));

    for (let question = 0; question < 12; question++) {
      const names = random(2) ? ['a'] : ['a', 'b', 'c'];
      const [since, until] = [T0 + random(time - T0), T0 + random(time - T0)].sort((a, b) => a - b);
      const query = {
        ...(random(2) && { since }),
        ...(random(2) && { until }),
        ...(random(2) && { lines: random(30) }),
        grep: [undefined, 'panic', 'Kernel p|fine', '[^x]ani.'][random(4)],
      };
      const wanted = lines.filter(
        (line) =>
          names.includes(line.console) &&
          line.time >= (query.since ?? 0) &&
          line.time <= (query.until ?? Infinity) &&
          new RegExp(query.grep ?? '').test(line.text),
      );
      const last = wanted.slice(Math.max(0, wanted.length - (query.lines ?? Infinity)));
      assert.equal(told(store.ask(names, query)), spelt(last), JSON.stringify(query));
      if (!query.grep) continue;
      const hits = [];
      for (let page; page?.state !== 'done'; hits.push(...page.hits))
        page = store.ask(names, query, { searches: true, most: 37, resumes: page?.reached });
      assert.equal(spelt(hits), spelt(wanted).reverse(), JSON.stringify(query));
    }

    const context = 1 + random(3);
    const isNear = (_, at) =>
      ofA
        .slice(Math.max(0, at - context), at + context + 1)
        .some(({ text }) => text.includes('panic'));
    assert.equal(told(store.ask('a', { grep: 'panic', context })), spelt(ofA.filter(isNear)));

    const whole = store.ask('a').entries;
    const [forward, backward] = [[], []];
    for (let page; page?.state !== 'done'; forward.push(...page.entries))
      page = store.ask('a', { from: page && formatCursor(page.next) }, { most: 1 + random(60) });
    for (let page; !page || page.previous; backward.unshift(...page.entries))
      page = store.ask('a', { before: page && formatCursor(page.previous), lines: 1 + random(60) });
    assert.equal(forward, whole);
    assert.equal(backward, whole);
  }
});

test('events keep their places, and a console with nothing else still pages', () => {
  const store = openStore();
  store.say('c', [T0, 'one\nlog']);
  store.happen('c', T0 + 1, 'in the middle');
  store.say('c', [T0 + 2, 'in:\n']);
  for (let count = 0; count < 10; count++) store.happen('c', T0 + 3, `flap ${count}`);
  store.commit();
  assert.equal(store.texts('c').slice(0, 4), ['one', 'login:', 'in the middle', 'flap 0']);
  const page = store.ask('c', { lines: 5 }, { bounds: { events: 3, bytes: 1000 } });
  assert.equal(
    page.entries.map(({ text }) => text),
    ['flap 7', 'flap 8', 'flap 9'],
  );
  assert.is(store.texts('c', { before: formatCursor(page.previous) }).at(-1), 'flap 6');
});
