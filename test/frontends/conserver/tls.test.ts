// TLS with the stock client and ours.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadCertificates } from '../../../src/access/certificates';
import { assert, tempDir, testWith } from '../../support/harness';
import { gettyplex } from '../../support/peers';
import { OPEN_SITE, startServer } from '../../support/server';
import { attach, greeted, logIn } from '../../support/session';
import { runStockClient } from '../../support/stock';

const test = testWith('console', 'openssl');
let made;

/** PEM files by name. `server`, `renewed` and `client` are signed by `ca`; each has its key. */
function pems() {
  if (made) return made;
  const cwd = mkdtempSync(join(tmpdir(), 'gettyplex-'));
  made = {};
  for (const name of ['ca', 'server', 'renewed', 'client', 'stranger']) {
    const signer = /ca|stranger/.test(name)
      ? ''
      : '-CA ca -CAkey ca.key -addext subjectAltName=IP:127.0.0.1';
    const words = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -out ${name} -keyout ${name}.key ${signer}`;
    execFileSync('openssl', words.trim().split(' '), { cwd, stdio: 'ignore' });
    const parts = name === 'ca' ? [name] : [name, `${name}.key`];
    made[`${name}.pem`] = parts.map((part) => readFileSync(join(cwd, part), 'utf8')).join('');
  }
  rmSync(cwd, { recursive: true });
  return made;
}

const site = (config) => `config * { ${config} } ${OPEN_SITE} console one { type exec; exec cat; }`;
const serve = (config) =>
  startServer(site(config), {
    files: { ...pems(), 'trusting.cf': 'config * { sslcacertificatefile ca.pem; }' },
  });

/** Whether each client gets the list of consoles: the stock one, then ours. */
function getsIn({ port, dir }, ...flags) {
  const ours = `console -n -C /dev/null -M 127.0.0.1 -p ${port} -l operator`.split(' ');
  return Promise.all(
    [
      runStockClient(port, [...flags, '-u'], { cwd: dir }),
      gettyplex([...ours, ...flags, '-u'], { cwd: dir }),
    ].map(async (result) => / one +up/.test((await result).stdout)),
  );
}
const [BOTH, NEITHER] = [
  [true, true],
  [false, false],
];
const TRUSTING = ['-C', 'trusting.cf'];

test('without a certificate TLS is anonymous, which is said once [keywords: config.sslrequired]', async () => {
  const server = await serve('');
  assert.equal(await getsIn(server), BOTH);
  assert.match((await runStockClient(server.port, ['-E', '-u'])).stdout, 'encryption required');
  assert.equal(await getsIn(server, ...TRUSTING), [true, false]);
  await server.reload(site('sslrequired no;'));
  const clear = await logIn(server.port, { tls: false });
  assert.match(await clear.ask('pid'), /^\d+$/);
  await server.reload(site(''));
  assert.is(await clear.ask('pid'), 'encryption required');
  assert.is(server.text.match(/does not prove who this server is/g).length, 1);
});

test('commands sent in clear behind "ssl" are never taken for encrypted ones', async () => {
  const server = await startServer(site(''));
  const peer = await greeted(server.port, { tls: false });
  peer.send('ssl\r\nlogin operator\r\nquit\r\n');
  await peer.closed;
  assert.is(peer.text, 'ok\r\nunexpected data\r\n');
  const garbled = await greeted(server.port, { tls: false });
  await garbled.ask('ssl');
  garbled.send('this is no handshake\r\n');
  await garbled.closed;
  assert.is(await (await greeted(server.port)).ask('ssl'), 'unknown command');
});

test('a certificate is shown, and replaced by a reload [keywords: config.sslcredentials]', async () => {
  const server = await serve('sslcredentials server.pem;');
  const shown = async () => (await greeted(server.port)).socket.getPeerCertificate().subject.CN;
  assert.equal(await getsIn(server, ...TRUSTING), BOTH);
  assert.equal(await getsIn(server), NEITHER);
  const anonymous = { ciphers: 'aNULL:@SECLEVEL=0', maxVersion: 'TLSv1.2' };
  assert.match(await greeted(server.port, { tls: anonymous }).catch(String), /handshake failure/);
  assert.not.match(server.text, 'anonymous');

  const viewer = await attach(server.port, 'one');
  writeFileSync(join(server.dir, 'server.pem'), pems()['renewed.pem']);
  await server.reload();
  assert.is(await shown(), 'renewed');
  writeFileSync(join(server.dir, 'server.pem'), pems()['ca.pem']);
  assert.match(await server.reload(), /reload refused.*server.pem: there is no private key/);
  assert.is(await shown(), 'renewed');
  viewer.type('still here');
  await viewer.expect('still here');
});

test('a client certificate cannot be done without [keywords: config.sslreqclientcert, config.sslcacertificatefile]', async () => {
  const demands = 'sslcacertificatefile ca.pem; sslreqclientcert yes; sslrequired no;';
  const server = await serve(`sslcredentials server.pem; ${demands}`);
  assert.equal(await getsIn(server, ...TRUSTING, '-c', 'client.pem'), BOTH);
  assert.equal(await getsIn(server, ...TRUSTING, '-c', 'stranger.pem'), NEITHER);
  const reply = async (tls) => (await greeted(server.port, { tls })).ask('login operator');
  assert.is(await reply(true), 'valid client certificate required');
  assert.is(await reply(false), 'encryption required');

  // Node counts a resumed TLS 1.3 session as authorised, with or without a certificate.
  const { socket } = await greeted(server.port, { tls: true }).then(
    async (peer) => (await peer.ask('help'), peer),
  );
  assert.is(await reply({ session: socket.getSession() }), 'valid client certificate required');

  const proven = await logIn(server.port, {
    tls: { cert: pems()['client.pem'], key: pems()['client.pem'] },
  });
  await server.reload();
  assert.is(await proven.ask('groups'), '@');

  assert.match(await server.reload(site(demands)), 'sslreqclientcert needs sslcredentials');
  assert.is(await reply(true), 'valid client certificate required');
  await logIn(server);
});

test('a file that will not do is named, with the reason', async () => {
  const [certificate, key] = pems()['server.pem'].split(/(?=-----BEGIN PRIVATE)/);
  for (const [content, reason] of [
    [key, 'there is no certificate'],
    [certificate, 'there is no private key'],
    [pems()['ca.pem'] + key, "mismatch: put the key's own certificate first"],
    [certificate + key.replaceAll('PRIVATE', 'ENCRYPTED PRIVATE'), 'the key has a pass phrase'],
    [certificate.replace(/\n.{8}/, '\n') + key, 'cannot be used for TLS'],
  ]) {
    const credentials = join(tempDir({ 'x.pem': content }), 'x.pem');
    assert.match(
      await loadCertificates({ credentials }).catch(String),
      new RegExp(`x.pem: .*${reason}`),
    );
  }
  const windows = `\ufeff${key}${certificate}`.replaceAll('\n', '\r\n');
  const { expires } = await loadCertificates({
    credentials: join(tempDir({ windows }), 'windows'),
  });
  assert.ok(expires > new Date());
});
