// Our reading of generated files against the stock server's own.
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeConsole } from '../../../src/config/conserver';
import { assert, tempDir, test, which } from '../../support/harness';
import { run } from '../../support/peers';
import { check } from '../../support/property';
import { testWithStockServer } from '../../support/stock';
import { parse } from './support';

const one = fc.constantFrom;
const keyword = (name, values) => values.map((value) => `${name} ${value};`);

const text = fc
  .array(
    one(
      'run',
      ' ',
      '  ',
      '%',
      '@',
      '+',
      '"a;b"',
      '"\\z"',
      '\\;',
      '\\z',
      '"\\""',
      '" #{ "',
      ' # remark\n ',
      '=',
      '&',
    ),
    { minLength: 1, maxLength: 6 },
  )
  .map((pieces) => `x${pieces.join('')}`);
const format = fc.oneof(
  fc.tuple(one('c', 'h', 'r', 'b'), one('', '1', '12'), one('s')),
  fc.tuple(one('p', 'P'), one('', '4', '04'), one('d', 'x', 'X', 'a', 'A')),
);
const substitution = fc
  .tuple(
    fc.shuffledSubarray(['%', '@', '+'], { minLength: 1 }),
    fc.array(format, { minLength: 3, maxLength: 3 }),
  )
  .map(([characters, formats]) =>
    characters.map((character, index) => `${character}=${formats[index].join('')}`).join(','),
  );
const orEmpty = (values) => fc.oneof({ arbitrary: values, weight: 4 }, one('""'));

const statement = fc.oneof(
  keyword('type', one('exec', 'EXEC', 'device', 'host', 'uds', 'noop')),
  keyword('MASTER', one('127.0.0.1', '127.0.0.2')),
  ...['exec', 'device', 'uds', 'replstring'].map((name) => keyword(name, orEmpty(text))),
  ...['execsubst', 'devicesubst', 'udssubst'].map((name) => keyword(name, orEmpty(substitution))),
  keyword('host', orEmpty(one('127.0.0.1', '127.0.0.3'))),
  keyword('port', one(1, 7, 35, 1000, '""')),
  keyword('portbase', one(0, 2000, 10000, '""')),
  keyword('portinc', one(1, 2, 10, '""')),
  keyword('baud', one(300, 9600, 115200, 921600)),
  keyword('parity', one('none', 'Even', 'odd', 'mark', 'space')),
  keyword('include', one('d0', 'D1', '"d 2"', '*')),
);
const body = fc.array(statement, { maxLength: 8 }).map((statements) => statements.join('\n\t'));
const block = fc.tuple(
  one('console', 'console', 'console', 'default *', 'default d0', 'default d1', 'default d 2'),
  body,
  fc.nat(3),
);
const COMPLETE =
  'master 127.0.0.1; type exec; device /dev/%; baud 9600; parity none; host 127.0.0.1; port 5; uds /s/@;';

const file = fc.array(block, { minLength: 40, maxLength: 60 }).map((blocks) => {
  const start = `default * { ${COMPLETE} } default d0 { } default d1 { } default d 2 { }\n`;
  const written = blocks.map(([head, statements, aliases], index) => {
    if (head !== 'console')
      return `${head} { ${head === 'default *' ? COMPLETE : ''} ${statements} }`;
    const others = Array.from({ length: aliases }, (_, n) => `a${index}-${n}`).join(', ');
    return `console c${index} {\n\t${statements} ${others && `aliases ${others};`}\n}`;
  });
  return `${start}${written.join('\n')}\n`;
});

test('without a port, the calculated port is portbase', () => {
  const config = 'console c { master h; type uds; uds /s/@; portbase 10000; udssubst @=Pd; }';
  assert.is(parse(config).consoles[0].line.path, '/s/10000');
});

testWithStockServer('we resolve the consoles that conserver -SS does', async () => {
  const path = join(tempDir(), 'conserver.cf');
  let compared = 0;
  await check(
    fc.asyncProperty(file, async (config) => {
      writeFileSync(path, config);
      const { stdout } = await run(which('conserver'), ['-SS', '-C', path]);
      const theirs = [...stdout.matchAll(/\): (\{.*\})$/gm)].map((match) => match[1]);
      assert.equal(parse(config).consoles.map(describeConsole), theirs);
      compared += theirs.length;
    }),
    20,
  );
  assert.ok(compared > 250);
});
