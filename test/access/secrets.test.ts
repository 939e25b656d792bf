// What a password protects, and for how long.
import { assert, test } from '../support/harness';
import { consoleWith, judgeOf } from './rig';

test('a new password ends the sessions that the old one began, and no others', async () => {
  const { site, attach, reload } = judgeOf(
    `access * { allowed 192.0.2.1; } ${consoleWith('rw *;')}`,
  );
  const hashes = { changes: 'old', stays: 'same' };
  site.passwords.credentialFor = async (user) => ({ kind: 'hash', hash: hashes[user] });
  const viewers = [await attach('changes'), await attach('stays')];
  hashes.changes = 'new';
  await reload();
  assert.equal(
    viewers.map(({ right }) => right),
    [undefined, 'write'],
  );
});

test('a log that holds what was typed is only for those who may type', async () => {
  const { access, site, user, parsed } = judgeOf(consoleWith('logfile log; rw operator; ro *;'));
  const [plain] = parsed.consoles;
  const readers = async (input) => {
    const spec = { ...plain, log: { ...plain.log, input } };
    site.consoles.all = [{ spec, attachments: [] }];
    const callers = [await user('operator'), await user('guest')];
    return callers.map((caller) => access.mayReadPast(caller, spec));
  };
  assert.equal(await readers(false), [true, true]);
  assert.equal(await readers(true), [true, false]);
});
