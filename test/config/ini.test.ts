import fc from 'fast-check';
import { join } from 'node:path';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { parseIni } from '../../src/config/ini';
import { mergeConsoles, readSiteFiles } from '../../src/config/server-files';
import { decodeSource } from '../../src/config/source';
import { assert, tempDir, test } from '../support/harness';
import { check } from '../support/property';

const parse = (text) => parseIni(decodeSource('f', text));
const problems = (text) => parse(text).diagnostics.map(formatDiagnostic);

const SAMPLE = `; the lab
port = 7000 ; not the usual one
no-require-tls
http = [::1]:8080

[console rack.1]
tcp = 2001
rfc2217 = 127.0.0.1:2002
writers = all
alert = Kernel panic
alert-command = 'logger "$LINE"; echo # done'
`;

test('keys are the long flags, and a section adds to a console', () => {
  const { settings, sections, diagnostics } = parse(SAMPLE);
  assert.equal(diagnostics, []);
  assert.equal(settings, { port: 7000, requireTls: false, http: { host: '::1', port: 8080 } });
  assert.is(sections[0].name, 'rack.1');
  assert.equal(sections[0].endpoints, [
    { kind: 'tcp', port: 2001 },
    { kind: 'rfc2217', host: '127.0.0.1', port: 2002 },
  ]);
  assert.is(sections[0].alertCommand, 'logger "$LINE"; echo # done');
});

test('it reads the same however it was saved', () => {
  const forms = [
    SAMPLE.replaceAll('\n', '\r\n'),
    `\ufeff${SAMPLE}`,
    Buffer.from(`\ufeff${SAMPLE}`, 'utf16le'),
    Buffer.from(SAMPLE.replace('lab', 'läb'), 'latin1'),
    SAMPLE.replaceAll(' = ', '\t=\t'),
    SAMPLE.replaceAll('\n', ' \n'),
    SAMPLE.trimEnd(),
  ];
  for (const form of forms) assert.equal(parse(form), parse(SAMPLE));
});

test('a problem names its place and its fix', () => {
  assert.equal(problems('  prot = 1'), ['f:1:3: unknown key "prot": did you mean "port"?']);
  assert.equal(problems('daemon = maybe'), ['f:1:10: "maybe" is neither yes nor no']);
  assert.match(
    problems('[console a]\nalert-command = a; b')[0],
    'f:2:18: ";" would start a comment',
  );
  assert.match(problems('socket = “/run/s”')[0], 'f:1:10: a typographic quote');
  assert.match(problems('port\u00a0= 1')[0], 'f:1:5: a non-breaking space');
  assert.match(problems('[console *]\ntcp = 1')[0], 'leads to one console');
  assert.match(problems('[console a]\nalert = x')[0], 'needs both');
  assert.equal(problems('[console web[1-3]*]\nalert-down = 5\nalert-command = none'), []);
  assert.match(problems('[console a]\nalert-silent = 0')[0], 'f:2:16: write a number');
  assert.match(problems('[console a]\nalert-regex = (a')[0], 'f:2:15: not a regular expression');
  assert.match(problems('[console a]\nalert-regex = a(?=b)')[0], 'no look-arounds');
  assert.match(problems(`[console a]\nalert-regex = ${'.{999}'.repeat(9)}`)[0], 'too large');
});

test('the keys under a broken header are not given to the section before it', () => {
  const { sections, diagnostics } = parse('[console a]\n[consoel b]\ntcp = 2001\n');
  assert.equal([sections[0].endpoints, diagnostics.length], [[], 1]);
});

test('no text makes the parser throw', () => {
  const piece = fc.oneof(
    fc.string(),
    fc.constantFrom(...SAMPLE.split(/(\s)/), '"', "'", '\\', '[', '__proto__'),
  );
  check(fc.property(fc.array(piece, { size: 'medium' }), (pieces) => void parse(pieces.join(''))));
});

test("flags beat the file, and a console's own section beats *", () => {
  const dir = tempDir({
    'c.cf': 'default * { master localhost; type exec; } console a { aliases x; } console b { }',
  });
  const ini = `config = ${dir}/c.cf\nport = 1\nondemand\n[console X]\nwriters = one\n[console *]\nwriters = all\n[console bb]\n`;
  const files = readSiteFiles({ settings: join(tempDir({ ini }), 'ini'), port: 2 });
  const { consoles, diagnostics } = mergeConsoles(files);
  assert.is(files.given.port, 2);
  assert.equal(
    consoles.map(({ writers, onDemand }) => [writers, onDemand]),
    [
      ['one', true],
      ['all', true],
    ],
  );
  assert.match(diagnostics[0].message, 'no file defines a console "bb": did you mean "b"?');
});

test('a guarding key that is misspelt, misplaced or badly set is taken at its strictest', () => {
  for (const text of [
    'require-client-cert = yse',
    'require_client_cert = yes',
    '[console c]\nrequire-client-cert = yes',
    '[sever]\nrequire-client-cert',
  ])
    assert.equal(parse(text).settings, { requireClientCertificate: true }, text);
  assert.equal(parse('default-access = none').settings, { defaultAccess: 'rejected' });
  assert.equal(parse('require-tls = “yes”').settings, { requireTls: true });
});

test('case does not matter, and look-alikes or stray bytes inside a value are named', () => {
  const { sections, diagnostics } = parse('[Console c]\nWriters = ALL');
  assert.equal([sections[0].writers, diagnostics], ['all', []]);
  const alert = (text) => problems(`[console c]\nalert-command = true\nalert = ${text}`).join();
  assert.match(alert('Kernel\u00a0panic'), 'f:3:9: warning: a non-breaking space');
  assert.is(alert("'it’s down'"), '');
  assert.match(problems('socket = /run/b\udcfccher').join(), 'the byte 0xFC is not UTF-8');
});
