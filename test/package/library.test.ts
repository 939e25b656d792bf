// The library, as another program sees it: the built bundle, by the package's name.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { VERSION } from '../../src/config/version';
import { assert, ROOT, test } from '../support/harness';
import { run } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';

const load = createRequire(join(ROOT, 'package.json'));
const library = load('gettyplex');

// A name may be added here, and never taken away.
// prettier-ignore
const PROMISED = [
  'ClientError', 'ConsoleClient', 'InputError', 'addClass', 'checkGettytab', 'decodeSource',
  'encodeSource', 'formatDiagnostic', 'parseComservd', 'parseConserverConfig', 'parseConsoledb',
  'parseGettytab', 'parseIni', 'parseTtys', 'readSource', 'removeClass', 'resolveClass',
  'setCapability', 'unsetCapability',
];

test('it exports what is promised and no more, to require and to import', async () => {
  assert.equal(Object.keys(library).sort(), PROMISED);
  const script = `import { ${PROMISED} } from 'gettyplex'; console.log(typeof ConsoleClient)`;
  const imported = await run(process.execPath, ['--input-type=module', '-e', script], {
    cwd: ROOT,
  });
  assert.is(imported.stdout, 'function\n', imported.stderr);
});

test("the program's version is the package's", () => {
  assert.is(VERSION, load('gettyplex/package.json').version);
});

test('a gettytab is edited, written and resolved', () => {
  const { addClass, decodeSource, encodeSource, parseGettytab, resolveClass } = library;
  let source = decodeSource('gettytab', '# kept\r\nbase:np:\r\n');
  source = library.setCapability(addClass(source, 'lab', { from: 'base' }), 'lab', 'sp', 115200);
  assert.match(encodeSource(source).toString(), /^# kept\r\nbase:np:\r\n/);
  const { entry } = resolveClass(parseGettytab(source), 'lab');
  assert.equal([entry.speed, entry.noParity], [115200, true]);
  assert.throws(
    () => library.removeClass(source, 'base'),
    (error) => error instanceof library.InputError,
  );
});

test('a parser gives consoles and placed diagnostics', () => {
  const text = 'console one { master localhost; type noop; mtod hello; }';
  const { consoles, diagnostics } = library.parseConserverConfig(library.decodeSource('cf', text));
  assert.is(consoles[0].name, 'one');
  assert.match(library.formatDiagnostic(diagnostics[0]), /^cf:1:44: .*motd/);
});

test('the client lists consoles and talks to one', async () => {
  const server = await startServer(`${OPEN_SITE} console echo { type exec; exec cat; }`);
  const client = new library.ConsoleClient({ server: { path: server.socket } });
  assert.is((await client.status()).consoles[0].name, 'echo');
  const stream = await client.attach('echo');
  stream.write('!');
  assert.is(String(await once(stream, 'data')), '!');
  stream.destroy();
  const failure = await client.attach('absent').catch((error) => error);
  assert.instance(failure, library.ClientError);
  assert.is(failure.reason, 'not-found');
});
