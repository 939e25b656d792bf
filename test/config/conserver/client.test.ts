import fc from 'fast-check';
import { parseClientConfig, terminalString } from '../../../src/config/conserver/client';
import { CLIENT_KEYWORDS, parseEscape } from '../../../src/config/conserver/client-keywords';
import { decodeSource } from '../../../src/config/source';
import { assert, test } from '../../support/harness';
import { check } from '../../support/property';

const parse = (text) => parseClientConfig(decodeSource('cf', text));

test('console.cf gives its values by block', () => {
  const { configs, diagnostics } = parse(
    `config * { master m; port conserver; username u; escape ^Ee; replay 0; playback 9; striphigh on;
       sslenabled no; sslrequired ""; sslcredentials c; sslcacertificatefile f; sslcacertificatepath p; }
     config other { replay ""; }`,
  );
  assert.equal(diagnostics, []);
  assert.equal(configs, [
    {
      machine: '*',
      values: {
        master: 'm',
        port: 782,
        username: 'u',
        escape: Buffer.from('\x05e'),
        replay: 0,
        playback: 9,
        striphigh: true,
        sslenabled: false,
        sslrequired: false,
        sslcredentials: 'c',
        sslcacertificatefile: 'f',
        sslcacertificatepath: 'p',
      },
    },
    { machine: 'other', values: { replay: undefined } },
  ]);
});

test('an escape is two characters as cat -v shows them', () => {
  for (const [text, hex] of [
    ['^[1', '1b31'],
    ['ab', '6162'],
    ['M-x^?', 'f87f'],
    ['M-^Ac', '8163'],
    ['a^', '615e'],
  ]) {
    assert.is(parseEscape(text).toString('hex'), hex);
  }
  for (const text of ['', '^E', 'abc'])
    assert.throws(() => parseEscape(text), /not two characters/);
});

test('the attach string takes names as they are, and then its escapes', () => {
  const [{ values }] = parse(
    'terminal xterm { attach "^[]0;U@C^G\\d"; attachsubst U=us,C=c5s; }',
  ).terminals;
  const names = { user: 'a^[', console: 'web' };
  assert.is(terminalString(values, 'attach', names).toString(), '\x1b]0;a^[@  web\x07d');
  assert.is(terminalString(values, 'detach', names).length, 0);
});

test('a mistake that may hide an authority is marked', () => {
  for (const text of [
    'config * { sslcacertficatefile f; }',
    'config * { cafile f; }',
    'config * { sslcacertificatefile f }',
    '#include /nonexistent/console.cf',
  ]) {
    assert.is(parse(text).configs[0].values.checkUnknown, true, text);
  }
  assert.is(parse('config * { mastr m; }').configs[0].values.checkUnknown, undefined);
});

test('any text gives a result', () => {
  const words = [
    ...CLIENT_KEYWORDS.flatMap(({ name, block }) => [name, block]),
    ...'{};;"\\#*^\n1',
  ];
  check(
    fc.property(fc.array(fc.constantFrom(...words), { maxLength: 40, size: 'max' }), (pieces) => {
      assert.ok(parse(`{ ${pieces.join(' ')}`).diagnostics.length > 0);
    }),
  );
});
