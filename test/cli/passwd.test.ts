import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { withEntry } from '../../src/config/passwd/edit';
import { decodeSource } from '../../src/config/source';
import { assert, GETTYPLEX, tempDir, test } from '../support/harness';
import { run, startOnPty } from '../support/peers';
import { startServer } from '../support/server';
import { logIn } from '../support/session';

test("an entry is replaced where it counts, and others' bytes stay", () => {
  const edit = (text, hash = 'H') => withEntry(decodeSource('f', text), 'bob', hash ?? undefined);
  assert.is(edit('# ours\nann:A\nbob:old\ncy:C\n'), '# ours\nann:A\nbob:H\ncy:C\n');
  assert.is(edit('ann:A\r\n*any*:*passwd*\r\nbob:x\r\n'), 'ann:A\r\nbob:H\r\n*any*:*passwd*\r\n');
  assert.is(edit('bob:\n# note\n  old\nann:A'), 'bob:H\n# note\nann:A');
  assert.is(edit('ann:A'), 'ann:A\nbob:H\n');
  assert.is(edit('  *any*:X\n'), 'bob:H\n*any*:X\n');
  assert.is(edit('bobby:A\nbob:1\nbob:2\n', null), 'bobby:A\n');
});

test('a password that is set at a terminal is not shown, and a running server takes it', async () => {
  const server = await startServer(
    'access * { allowed 127.0.0.1; } console c { master localhost; type noop; }',
  );
  const file = join(server.dir, 'conserver.passwd');
  chmodSync(file, 0o640);
  const type = async (first, second) => {
    const user = startOnPty(GETTYPLEX, ['passwd', '-P', file, 'bob']);
    await user.expect('password for bob: ');
    user.send(`${first}\r`);
    await user.expect('again: ');
    user.send(`${second}\r`);
    return [await user.exited, user.text];
  };
  const [status, shown] = await type('s3cret word', 's3cret word');
  assert.is(status, 0);
  assert.not.match(shown + readFileSync(file), 's3cret');
  assert.is(statSync(file).mode & 0o777, 0o640);
  assert.match((await type('one', 'other'))[1], 'differ: nothing is changed');
  await logIn(server.port, { user: 'bob', password: 's3cret word' });
});

test('a new file is private and locks nobody out; bad input changes nothing', async () => {
  const dir = tempDir({ ini: 'passwd = new\n' });
  const passwd = (args, input) =>
    run(GETTYPLEX, ['passwd', '--settings', 'ini', ...args], { cwd: dir, input });
  assert.is((await passwd(['bob'], 'pw\n')).status, 0);
  const file = join(dir, 'new');
  const made = readFileSync(file, 'utf8');
  assert.match(made, /^bob:\$\S+\n\*any\*:\*passwd\*\n$/);
  assert.is(statSync(file).mode & 0o777, 0o600);
  assert.match((await passwd(['bob'], '\n')).stderr, 'no password');
  assert.match((await passwd(['eve:\nroot'], 'pw\n')).stderr, "cannot be a user's name");
  assert.is(readFileSync(file, 'utf8'), made);
  assert.match((await passwd(['-d', 'bob'], '')).stdout, 'now has their login password');
});
