import * as fs from 'node:fs';
import { join } from 'node:path';
import { tryLock } from '../../src/os/descriptor';
import { native } from '../../src/os/libc';
import { replaceFile } from '../../src/os/replace-file';
import { assert, tempDir, test, testWith } from '../support/harness';

const text = (path) => fs.readFileSync(path, 'utf8');
const put = (path, content, patience) => replaceFile(path, () => Buffer.from(content), patience);
const failure = (promise) => promise.then(assert.unreachable, (error) => error.message);

testWith('root')('owner, mode and symbolic links are kept', async () => {
  const dir = tempDir({ 'real/file': 'old' });
  const [file, link] = [join(dir, 'real/file'), join(dir, 'link')];
  fs.chownSync(file, 1234, 5678);
  fs.chmodSync(file, 0o640);
  fs.symlinkSync('real/file', link);
  await put(link, 'new');
  const { uid, gid, mode } = fs.statSync(file);
  assert.equal([text(file), uid, gid, mode & 0o7777], ['new', 1234, 5678, 0o640]);
  assert.is(fs.readlinkSync(link), 'real/file');
  assert.equal(fs.readdirSync(join(dir, 'real')), ['file']);
});

test('extended attributes are kept, where the file system has them', async () => {
  const set = native('int setxattr(const char *, const char *, const char *, size_t, int)');
  const get = native('long getxattr(const char *, const char *, void *, size_t)');
  const file = join(tempDir({ file: 'old' }), 'file');
  const supported = set(file, 'user.note', 'kept', 4, 0) === 0;
  await put(file, 'new');
  assert.equal([text(file), get(file, 'user.note', null, 0)], ['new', supported ? 4 : -1]);
});

test('a missing file is made, also behind a link', async () => {
  const dir = tempDir();
  fs.symlinkSync('file', join(dir, 'link'));
  await put(join(dir, 'link'), 'new');
  assert.equal([text(join(dir, 'file')), fs.readdirSync(dir)], ['new', ['file', 'link']]);
});

test('a file that someone else makes meanwhile is built on, not overwritten', async () => {
  const file = join(tempDir(), 'file');
  await replaceFile(file, () => {
    const old = fs.existsSync(file) ? text(file) : '';
    if (!old) fs.writeFileSync(file, 'theirs ');
    return Buffer.from(`${old}ours`);
  });
  assert.is(text(file), 'theirs ours');
});

test('a writer waits for the lock, but not for ever', async () => {
  const file = join(tempDir({ file: 'old' }), 'file');
  const holder = fs.openSync(file, 'r');
  assert.ok(tryLock(holder));
  assert.match(await failure(put(file, 'new', 0)), 'keeps it locked');
  const waiting = put(file, 'new');
  assert.is(text(file), 'old');
  fs.closeSync(holder);
  await waiting;
  assert.is(text(file), 'new');
});

test('only a regular file is replaced', async () => {
  assert.match(await failure(put(tempDir(), 'new')), 'not a regular file');
});
