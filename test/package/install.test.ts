// The package as users install it: outside the checkout, on a machine without a compiler.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, tempDir, which } from '../support/harness';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { deadLinks } from '../support/manual';
import { copyCheckout, NPM_QUIETLY, pack } from '../support/package';
import { run, start, startOnPty } from '../support/peers';

const test = testAsRoot('npm', 'git', 'login');

/** An environment whose PATH has what npm needs, and no compiler, make or Python. */
function bareEnvironment() {
  const bin = tempDir();
  fs.symlinkSync(process.execPath, join(bin, 'node'));
  for (const name of ['npm', 'git', 'sh', 'basename', 'sed', 'uname']) {
    fs.symlinkSync(which(name), join(bin, name));
  }
  const own = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle)/.test(name),
  );
  return { ...Object.fromEntries(own), PATH: bin };
}

/** Gives the prefix under which `npm install --global` has put it. */
async function install(source, ...flags) {
  const prefix = tempDir();
  const args = ['install', '--global', '--prefix', prefix, ...flags, ...NPM_QUIETLY, source];
  const { status, stderr } = await run(which('npm'), args, { cwd: prefix, env: bareEnvironment() });
  assert.is(status, 0, stderr);
  return prefix;
}

async function servesLogin(program) {
  const system = await privateSystem();
  const line = system.startOnPty(program, ['getty', 'default', '-']);
  await line.expect('login: ');
  line.send('operator\r');
  await line.expect('Password: ');
  line.send(`${ACCOUNTS.operator.password}\r`);
  await line.expect('$ ');
  line.send('echo I am $(id -un)\r');
  await line.expect('I am operator');
}

async function servesSharedConsole(program) {
  const cwd = tempDir({
    'conserver.cf': 'console shared { master localhost; rw *; type exec; exec cat; }\n',
  });
  const flags = ['--socket', join(cwd, 'socket')];
  await start(program, ['serve', '-C', 'conserver.cf', '-M', '127.0.0.1', '-p', '0', ...flags], {
    cwd,
  }).expect(' ready; ');
  const viewers = [];
  for (const mode of ['-s', '-a']) {
    viewers.push(startOnPty(program, ['console', '-n', mode, ...flags, 'shared']));
    await viewers.at(-1).expect('for help]');
  }
  viewers[1].send('for both\r');
  for (const viewer of viewers) await viewer.expect('for both');
}

const USE_LIBRARY = String.raw`
import { decodeSource, parseGettytab, resolveClass, setCapability } from 'gettyplex';
const source = setCapability(decodeSource('gettytab', 'fast:np:\n'), 'fast', 'sp', 115200);
const speed: number | undefined = resolveClass(parseGettytab(source), 'fast').entry.speed;
// @ts-expect-error The types are real ones, not "any".
resolveClass(source);
`;

async function hasTypes(prefix) {
  const cwd = join(prefix, 'lib');
  fs.writeFileSync(join(cwd, 'use.mts'), USE_LIBRARY);
  const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'node16', ...types];
  const { stdout } = await run(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'use.mts'], { cwd });
  assert.is(stdout, '');
}

const filesOf = (prefix) =>
  fs
    .readdirSync(join(prefix, 'lib/node_modules/gettyplex'), { recursive: true })
    .filter((file) => !file.startsWith('node_modules'));

test('from the tarball it holds only what runs, and serves a login and a console', async () => {
  const prefix = await install(pack(tempDir()));
  const files = filesOf(prefix);
  const top = files.filter((file) => !file.includes('/') && file !== 'README.md');
  assert.equal(top.sort(), [
    'LICENSE',
    'bin',
    'completions',
    'dist',
    'docs',
    'etc',
    'man',
    'package.json',
  ]);
  assert.equal(deadLinks(join(prefix, 'lib/node_modules/gettyplex')), []);
  assert.not.ok(files.includes('dist/demo.js'));
  assert.ok(files.includes('dist/web/index.html'));
  assert.ok(fs.existsSync(join(prefix, 'share/man/man5/gettytab.5')));
  await servesLogin(join(prefix, 'bin/gettyplex'));
  await servesSharedConsole(join(prefix, 'bin/gettyplex'));
  await hasTypes(prefix);
});

test('from a git URL it builds itself, and serves a login and a console', async () => {
  const clone = copyCheckout(tempDir());
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'all']]) {
    execFileSync('git', args, { cwd: clone, stdio: 'ignore' });
  }
  const prefix = await install(`git+file://${clone}`, '--install-links');
  await servesLogin(join(prefix, 'bin/gettyplex'));
  await servesSharedConsole(join(prefix, 'bin/gettyplex'));
});
