import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mergeChanges } from '../../src/cli/tab/merge';
import { assert, GETTYPLEX, tempDir, test, testWith } from '../support/harness';
import { gettyplex, run, startOnPty } from '../support/peers';

const TABLE = 'default:np:\n\na:sp#300:\n\nb:sp#600:\n';

function site(files = {}) {
  const cwd = tempDir({ gettytab: TABLE, ...files });
  const envWith = (env) => ({ ...process.env, VISUAL: '', TMPDIR: cwd, ...env });
  return {
    cwd,
    envWith,
    tab: (args, env) => gettyplex(['tab', '-f', 'gettytab', ...args], { cwd, env: envWith(env) }),
    text: () => readFileSync(join(cwd, 'gettytab'), 'utf8'),
  };
}

test('writers that run at once all land', async () => {
  const { tab, text } = site();
  const flags = ['ht', 'nc', 'hw', 'ce', 'ck', 'ig'];
  const results = await Promise.all(flags.map((flag) => tab(['set', 'a', flag])));
  assert.ok(results.every(({ status }) => status === 0));
  assert.equal(/^a:sp#300:(.*):$/m.exec(text())[1].split(':').sort(), flags.toSorted());
});

test('a writer killed at any step leaves the old file, and the next one clears up', async () => {
  const killer = `require('node:fs')[process.env.STEP] = () => process.kill(process.pid, 'SIGKILL');`;
  const { cwd, tab, text } = site({ 'kill.cjs': killer });
  for (const STEP of ['writeFileSync', 'fsyncSync', 'renameSync']) {
    const { status } = await tab(['set', 'a', 'ht'], { STEP, NODE_OPTIONS: '-r ./kill.cjs' });
    assert.equal([status, text()], ['SIGKILL', TABLE]);
  }
  assert.is((await tab(['set', 'a', 'nc'])).status, 0);
  assert.equal(readdirSync(cwd), ['gettytab', 'kill.cjs']);
});

testWith('root', 'unshare')('a full disk leaves the old file and nothing else', async () => {
  const { cwd } = site({ 'disk/unused': '' });
  const script = `mount -t tmpfs -o size=4k tmpfs disk && cp gettytab disk &&
    { "$0" tab -f disk/gettytab set a ht; echo $?; ls -A disk; cat disk/gettytab; }`;
  const { stdout, stderr } = await run('unshare', ['-m', 'sh', '-c', script, GETTYPLEX], { cwd });
  assert.match(stderr, 'disk/gettytab cannot be replaced: no space left on device');
  assert.is(stdout, `1\ngettytab\n${TABLE}`);
});

test('add makes a missing file from the built-in table, but set takes it for a typo', async () => {
  const file = join(tempDir(), 'new');
  assert.match(
    (await gettyplex(['tab', '-f', file, 'set', 'default', 'np'])).stderr,
    'no such file',
  );
  assert.not(existsSync(file));
  await gettyplex(['tab', '-f', file, 'add', 'mine']);
  assert.match(readFileSync(file, 'utf8'), /^default:[^]*^mine:$/m);
});

test('edit installs a sound copy and removes it', async () => {
  const { cwd, tab, text } = site();
  const { status } = await tab(['edit'], { EDITOR: 'sed -i s/300/1200/' });
  assert.equal([status, text(), readdirSync(cwd)], [0, TABLE.replace('300', '1200'), ['gettytab']]);
});

test('edit keeps a copy that has errors, or whose editor failed, and installs neither', async () => {
  const { tab, text } = site({ fail: 'sed -i s/#3/=3/ "$1"; exit 3' });
  for (const EDITOR of ['sed -i s/#3/=3/', 'sh fail']) {
    const { status, stderr } = await tab(['edit'], { EDITOR });
    assert.equal([status, text()], [1, TABLE]);
    assert.match(readFileSync(/kept in (.*)/.exec(stderr)[1], 'utf8'), 'sp=300');
  }
});

test('edit says before the editor starts that it could not save', async () => {
  const folder = join(tempDir(), 'absent');
  const env = { ...process.env, VISUAL: 'echo started' };
  const { status, stdout, stderr } = await gettyplex(['tab', '-f', `${folder}/tab`, 'edit'], {
    env,
  });
  assert.equal([status, stdout], [1, '']);
  assert.match(stderr, `${folder} cannot be written`);
});

test('on a terminal, edit offers another try at the same copy', async () => {
  const { cwd, envWith, text } = site();
  const env = envWith({ EDITOR: 'sed -i -e s/=300/#50/ -e s/#300/=300/' });
  const user = startOnPty(GETTYPLEX, ['tab', '-f', 'gettytab', 'edit'], { cwd, env });
  await user.expect('write sp#300');
  await user.expect('Edit again?');
  user.send('\r');
  assert.equal([await user.exited, text()], [0, TABLE.replace('300', '50')]);
});

test('what another writer does while the editor is open is kept', async () => {
  const editor = `sed -i s/300/1200/ "$1"; "${GETTYPLEX}" tab -f gettytab set $OTHER ht`;
  const merged = site({ editor });
  await merged.tab(['edit'], { EDITOR: 'sh editor', OTHER: 'b' });
  assert.is(merged.text(), 'default:np:\n\na:sp#1200:\n\nb:sp#600:ht:\n');
  const clashed = site({ editor });
  const { stderr } = await clashed.tab(['edit'], { EDITOR: 'sh editor', OTHER: 'a' });
  assert.match(stderr, /changed the same lines.*your version is kept/);
  assert.is(clashed.text(), TABLE.replace('300:', '300:ht:'));
});

test('insertions and deletions merge, but not two at one place', () => {
  assert.is(mergeChanges('a\nb\nc\nd', 'x\na\nb\nc\nd', 'a\nb\nd'), 'x\na\nb\nd');
  assert.is(mergeChanges('a\n', 'a\nx\n', 'a\ny\n'), undefined);
});
