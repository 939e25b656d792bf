import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { ConsoleClient } from '../../src';
import { parseTokens } from '../../src/config/tokens';
import { decodeSource } from '../../src/config/source';
import { SITE, startSite } from '../frontends/web/support';
import { assert, tempDir, test } from '../support/harness';
import { gettyplex } from '../support/peers';
import { greeted } from '../support/session';

const CONSOLES =
  'console one { type exec; exec cat; aliases first; } console two { type exec; exec cat; }';

test('a token stands for its user by every way that takes one, until it is removed or expires', async () => {
  const site = await startSite(SITE + CONSOLES, { args: ['--tokens', 'tokens'] });
  const path = join(site.dir, 'tokens');
  const command = (...args) => gettyplex(['token', ...args, '--tokens', path]);
  const add = async (...args) => (await command('add', ...args)).stdout.trim();
  const [full, narrow] = await Promise.all([
    add('operator', '--name', 'ci'),
    add('operator', '--watch', '--console', 'FIRST', '--expires', '1d'),
  ]);
  assert.is(statSync(path).mode & 0o777, 0o600);
  const listed = (await command('list')).stdout;
  assert.match(listed, /operator +ci +type +all +never/);
  assert.match(listed, /operator +- +watch +FIRST +20/);

  const bearing = (token) => ({ headers: { authorization: `Bearer ${token}` } });
  const rights = async (token) =>
    (await site.get('/api/consoles', bearing(token))).json.map(
      ({ name, right }) => `${name} ${right}`,
    );
  assert.equal(
    [await rights(full), await rights(narrow)],
    [['one write', 'two write'], ['one watch']],
  );
  assert.is((await site.post('/api/consoles/one/down', bearing(narrow))).status, 403);
  const forged = full.replace(/.$/, (last) => (last === 'A' ? 'B' : 'A'));
  assert.is((await site.get('/api/consoles', bearing(forged))).status, 401);

  const env = { ...process.env, GETTYPLEX_TOKEN: narrow };
  const status = await gettyplex(['console', '-n', '-M', '127.0.0.1', '-p', `${site.port}`, '-u'], {
    env,
  });
  assert.match(status.stdout, /^ one +up +<none>\s*$/);
  const peer = await greeted(site.port);
  assert.equal(
    [await peer.ask(`token ${full}`), await peer.ask('quit')],
    ['ok', 'unauthorized command'],
  );

  const server = { host: '127.0.0.1', port: site.port };
  const tokenFile = join(tempDir({ token: `${narrow}\n` }), 'token');
  const [typing, watching] = await Promise.all(
    [{ token: full }, { tokenFile }].map((secret) =>
      new ConsoleClient({ server, ...secret }).attach('one'),
    ),
  );
  const ended = (stream) =>
    new Promise((resolve) =>
      stream
        .on('error', () => {})
        .on('close', resolve)
        .on('end', resolve)
        .resume(),
    );
  const url = `${site.url}/api/consoles/one/history?follow=true`;
  const [following] = await once(get(url, bearing(full)), 'response');
  const endings = [ended(typing), ended(following), peer.closed];
  const [expiry, wait] = [ended(watching), watching.expect('never').catch((error) => error)];
  assert.is((await command('remove', 'ci')).status, 0);
  await Promise.all(endings);
  assert.is((await site.state('one')).viewers.length, 1);

  writeFileSync(path, readFileSync(path, 'utf8').replace(/"expires":"\d{4}/, '"expires":"2001'));
  await expiry;
  assert.is((await wait).reason, 'refused');
  await site.said(/operator is shown out: token \w+ expired at 2001/);
  const refusal = await new ConsoleClient({ server, tokenFile }).status().catch((error) => error);
  assert.match(refusal.message, 'invalid token');
  for (const token of [full, narrow])
    assert.not.match(site.text + listed + readFileSync(path), token.slice(13));
});

test('a damaged line of the token file admits nobody, so a narrowing is never lost', () => {
  const good = { id: 'a', user: 'u', sha256: '0'.repeat(64), created: '2026-01-01T00:00:00Z' };
  const lines = [
    {},
    { wach: true },
    { watch: 'yes' },
    { consoles: 'one' },
    { expires: 'soon' },
    { user: '' },
  ]
    .map((change) => JSON.stringify({ ...good, ...change }))
    .concat('null', '{"id":');
  const { tokens, diagnostics } = parseTokens(decodeSource('tokens', lines.join('\n')));
  assert.equal([tokens.map(({ line }) => line), diagnostics.length], [[1], 7]);
});
