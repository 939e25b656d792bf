import fc from 'fast-check';
import { parseComservd, runComservdLine } from '../../src/config/comservd';
import { COMSERVD_COMMANDS } from '../../src/config/comservd/commands';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { decodeSource } from '../../src/config/source';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const parse = (content) => parseComservd(decodeSource('conf', content));
const problems = (content) => parse(content).diagnostics.map(formatDiagnostic);

const SITE = `# Rack 4
logdir /srv/log
devdir /srv/dev
ctl admin admin
add early early rack4.test 1 7001 LOG
set default options=noblock
serve\tups\t/dev/ttyUSB3\t1\t7100\tnolog   # in the basement
add modem /run/modem [::1] 2 7002 traces/modem
set modem options = block, logall loghex,wait
`;

test('add and serve become consoles, with the folders and defaults of their moment', () => {
  const { consoles, diagnostics, devices } = parse(`${SITE}devdir /late\nlogdir /late`);
  assert.equal(diagnostics, []);
  const [early, ups, modem] = consoles;
  assert.equal(early.line, { kind: 'host', host: 'rack4.test', port: 7001, protocol: 'raw' });
  assert.equal(early.endpoints, [{ kind: 'pty', path: '/srv/dev/early', wait: false }]);
  assert.equal([early.block, early.onDemand, early.log.path], [true, false, '/srv/log/early']);
  assert.equal([early.log.style, early.log.input, early.log.mode], ['plain', false, 0o640]);
  assert.equal([ups.line.path, ups.block, ups.log], ['/dev/ttyUSB3', false, undefined]);
  assert.equal(ups.endpoints, [{ kind: 'tcp', port: 7100 }]);
  assert.equal([modem.line.host, modem.block, modem.onDemand], ['::1', true, true]);
  assert.equal(
    [modem.log.path, modem.log.style, modem.log.input],
    ['/srv/log/traces/modem', 'hex', true],
  );
  assert.is(devices.get('admin').path, '/srv/dev/admin');
});

test('without devdir and logdir the usual folders count', () => {
  const [{ endpoints, log }] = parse('add a a ts.test 1 7001 log').consoles;
  assert.equal(
    [endpoints[0].path, log.path],
    ['/usr/local/comserv/dev/a', '/usr/local/comserv/log/a'],
  );
});

test('a bad line is named with its place and the fix, and the others apply', () => {
  const cases = {
    'sevre a b 1 2 log': '1: unknown command "sevre": did you mean "serve"?',
    'add a b':
      '1: 2 of its 6 arguments are given: write add DEVID DEVNAME HOST HWPORT TCPPORT LOGSPEC',
    'devdir /my dev': '12: "dev" is one word too many: write devdir PATH',
    'devdir "/my dev"': '8: there is no quoting here: leave the quotes out',
    'serve a b 1 70000 log': '13: "70000" is not a TCP port: write a number from 1 to 65535',
    'serve a b 1 7100 log': '13: TCP port 7100 is already used by "ups"',
    'ctl other ../dev/early': '11: /srv/dev/early is already used by "early"',
    'ctl UPS x': '5: "ups" is already defined, at conf:7:7',
    'ctl global x': '5: "global" stands for the defaults: choose another id',
    [`ctl ${'x'.repeat(64)} x`]: '5: an id can have at most 63 characters',
    [`devdir /${'x'.repeat(1024)}`]: '1: a line can have at most 1024 characters',
    'set modme options=wait': '5: no device "modme" has been defined: did you mean "modem"?',
    'set modem options wait': '19: write set DEVID PARAMETER = VALUE',
    'set modem option=wait': '11: unknown parameter "option": did you mean "options"?',
    'set global verbose=yes': '20: "yes" is not a whole number: write 0 or 1',
    'set modem verbose=1': '11: warning: "verbose" has no effect on one port: set it on global',
    'set global debug=cmds': '12: warning: "debug" has no effect: write set global verbose=1',
    'devdir\u00a0/x': '7: a non-breaking space (U+00A0) stands here: write a plain space',
    'ctl a\x1b b': '6: a control character stands here: delete it',
    'ctl caf\udce9 b': '8: this is not UTF-8: save the file as UTF-8',
    restart: '1: warning: "restart" is ignored in the file, where it would never end',
  };
  for (const [line, message] of Object.entries(cases)) {
    const content = `${SITE}${line}\nadd last last ts.test 1 7003 nolog`;
    assert.equal(problems(content), [`conf:10:${message}`]);
    assert.equal([...parse(content).devices.keys()], ['admin', 'early', 'ups', 'modem', 'last']);
  }
});

test('an unknown option is reported, and those beside it apply', () => {
  const content = `${SITE}set early options=noblock,loghx,logall`;
  assert.equal(problems(content), ['conf:10:27: unknown option "loghx": did you mean "loghex"?']);
  const options = { wait: false, block: false, logall: true, loghex: false };
  assert.equal(parse(content).devices.get('early').options, options);
});

test('the file may ask for listings, and quit ends it', () => {
  const { requests, devices } = parse('ctl a a\nshow A\nlist\nquit\nctl b b');
  assert.equal(requests, [{ is: 'show', id: 'a' }, { is: 'list' }]);
  assert.is(devices.size, 1);
});

test('line ends, marks and encodings make no difference', () => {
  const forms = [
    SITE.replaceAll('\n', '\r\n'),
    SITE.trimEnd(),
    `\ufeff${SITE}`,
    Buffer.from(`\ufeff${SITE}`, 'utf16le'),
    Buffer.from(SITE.replace('Rack', 'Salle \xe9'), 'latin1'),
  ];
  for (const form of forms) assert.equal(parse(form).consoles, parse(SITE).consoles);
});

const word = fc.oneof(
  fc.constantFrom(
    'a',
    'A',
    'b',
    'global',
    'log',
    '7001',
    '7002',
    'options=noblock',
    'options',
    '=',
    'wait',
    'verbose=1',
    '__proto__',
  ),
  fc.string({ unit: 'binary', maxLength: 4 }).filter((text) => !/[\r\n\0\ufeff]/.test(text)),
);
const line = fc.oneof(
  fc.constantFrom('add a a h 1 7001 log', 'serve b b 1 7002 log', 'set a options=wait'),
  fc
    .tuple(
      fc.constantFrom(...Object.keys(COMSERVD_COMMANDS), 'constructor'),
      fc.array(word, { maxLength: 7 }),
    )
    .map((words) => words.flat().join(' ')),
);

test('any lines give the same consoles in the file as on a control device, and nothing throws', () => {
  const place = (index) => ({ file: 'conf', line: index + 1, column: 1 });
  check(
    fc.property(fc.array(line, { maxLength: 12 }), (lines) => {
      let config = parse('');
      for (const [index, text] of lines.entries()) {
        const before = JSON.stringify([...config.devices]);
        const outcome = runComservdLine(config, text, place(index));
        assert.is(JSON.stringify([...config.devices]), before);
        if (outcome.request?.is === 'quit') break;
        config = outcome.config;
      }
      assert.equal(config.consoles, parse(lines.join('\n')).consoles);
    }),
    400,
  );
});
