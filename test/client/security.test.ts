// Passwords and TLS, against conserver and against our own server.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, GETTYPLEX, tempDir, test } from '../support/harness';
import { hashPassword } from '../support/namespace';
import { startOnPty } from '../support/peers';
import { OPEN_SITE } from '../support/stock';
import {
  answer,
  ECHO,
  reach,
  runConsole,
  scriptedServer,
  startConsole,
  testWithEachServer,
} from './support';

const CONSOLE = `console alpha { master 127.0.0.1; rw *; ${ECHO} }`;

function certificates() {
  const dir = tempDir({ 'authorities/README': 'not a certificate' });
  const make = (name, ...more) => {
    const key = [
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:P-256',
      '-nodes',
      '-keyout',
      `${name}.key`,
    ];
    execFileSync(
      'openssl',
      ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-out', `${name}.crt`, ...more],
      { cwd: dir, stdio: 'ignore' },
    );
    const read = (suffix) => readFileSync(join(dir, name + suffix));
    writeFileSync(join(dir, `${name}.pem`), Buffer.concat([read('.crt'), read('.key')]));
  };
  make('ca');
  make('stranger');
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key'];
  make('server', ...signed, '-addext', 'subjectAltName=DNS:localhost');
  make('client', ...signed);
  writeFileSync(join(dir, 'authorities/site.crt'), readFileSync(join(dir, 'ca.crt')));
  writeFileSync(
    join(dir, 'file.rc'),
    `config * { sslcacertificatefile ${dir}/ca.crt; sslcredentials ${dir}/client.pem; }`,
  );
  writeFileSync(join(dir, 'folder.rc'), `config * { sslcacertificatepath ${dir}/authorities; }`);
  return (name) => join(dir, name);
}

/** Each case is flags, and what the error says or undefined for success. */
function expectEach(server, cases) {
  return Promise.all(
    cases.map(async ([args, problem, env]) => {
      const { status, stdout, stderr } = await runConsole(server, ['-u', ...args], {
        env: { ...process.env, ...env },
      });
      if (problem) assert.match(stderr, problem, `${args.join(' ')}: ${stderr}`);
      assert.equal(
        [status === 0, stdout.includes('alpha')],
        [!problem, !problem],
        `${args.join(' ')}: ${stderr}`,
      );
    }),
  );
}

testWithEachServer(
  'a password is asked for once, unseen, and three times at most',
  async (start) => {
    const files = {
      'conserver.passwd': `operator:${hashPassword('s3cret é')}\n`,
      right: 's3cret é\n',
    };
    const server = await start(`access * { allowed 127.0.0.1; } ${CONSOLE}`, { files });
    const type = async (client, password) => {
      await client.expect(/Enter operator@\S+'s password: /);
      client.send(Buffer.from(`${password}\r`));
    };

    const client = startConsole(server, ['-D', 'alpha']);
    await type(client, 'wrong');
    await client.expect('invalid password');
    await type(client, 's3cret éé\x7f');
    await client.expect('for help]');
    assert.not.match(client.text, /s3cret|wrong/);

    const command = `${GETTYPLEX} console ${reach(server).join(' ')} -u </dev/null | sed s/^/piped:/`;
    const piped = startOnPty('/bin/sh', ['-c', command]);
    await type(piped, 's3cret é');
    await piped.expect('piped: alpha');

    await expectEach(server, [[['--password-file', join(server.dir, 'right')]]]);
    const alone = await runConsole(server, ['alpha'], { detached: true });
    assert.is(alone.status, 77);
    assert.match(alone.stderr, 'operator needs a password');
  },
);

test('the third wrong password is the last', async () => {
  const server = await scriptedServer((peer) =>
    answer(
      peer,
      ['', 'ok\r\n'],
      ['login operator\r\n', 'passwd? box\r\n'],
      ['\n', 'invalid password\r\n'],
    ),
  );
  const client = startConsole(server, ['-E', 'alpha']);
  for (let attempt = 0; attempt < 3; attempt++) {
    await client.expect("Enter operator@box's password: ");
    client.send('wrong\r');
  }
  assert.is(await client.exited, 77);
});

testWithEachServer('with an authority given, an anonymous server is refused', async (start) => {
  const file = certificates();
  writeFileSync(file('typo.rc'), 'config * { sslcacertficatefile ca.crt; }');
  await expectEach(await start(OPEN_SITE + CONSOLE), [
    [[]],
    [['-E'], 'encryption required'],
    [['--ca-file', file('ca.crt'), '-U'], /TLS failed: .*may have no certificate/],
    [['-C', file('typo.rc')], /did you mean "sslcacertificatefile"[^]*may hide an authority/],
    [['--ca-file', file('ca.key')], 'ca.key: no PEM certificate'],
  ]);
});

testWithEachServer("the server's chain and host name are checked", async (start) => {
  const file = certificates();
  const server = await start(
    `config * { sslcredentials ${file('server.pem')}; } ${OPEN_SITE} ${CONSOLE}`,
  );
  await expectEach(server, [
    [['-M', 'localhost', '--ca-file', file('ca.crt')]],
    [['-M', 'localhost', '-C', file('folder.rc')]],
    [['--ca-file', file('ca.crt')], /127.0.0.1 is not in the cert.*give -M a name that it has/],
    [['-M', 'localhost', '--ca-file', file('stranger.crt')], 'TLS failed'],
    [[], 'name its authority with sslcacertificatefile'],
    [[], undefined, { SSL_CERT_FILE: file('ca.crt') }],
  ]);
});

testWithEachServer('a client certificate is presented', async (start) => {
  const file = certificates();
  const tls = `sslcredentials ${file('server.pem')}; sslcacertificatefile ${file('ca.crt')}; sslreqclientcert yes;`;
  const server = await start(`config * { ${tls} } ${OPEN_SITE} ${CONSOLE}`);
  await expectEach({ ...server, host: 'localhost' }, [
    [['-C', file('file.rc')]],
    [['--ca-file', file('ca.crt'), '-c', file('client.pem')]],
    [['--ca-file', file('ca.crt')], 'localhost'],
    [['--ca-file', file('ca.crt'), '-c', file('stranger.pem')], 'localhost'],
  ]);
});

test('only -U goes on with a server that has no TLS, and not when it should prove itself', async () => {
  const server = await scriptedServer(async (peer) => {
    await answer(
      peer,
      ['', 'ok\r\n'],
      ['ssl\r\n', 'unknown command\r\n'],
      ['login operator\r\n', 'ok\r\n'],
    );
    await answer(
      peer,
      ['master\r\n', '@\r\n'],
      ['groups\r\n', '@\r\n'],
      ['exit\r\n', ' alpha up\r\ngoodbye\r\n'],
    );
    peer.socket.end();
  });
  await expectEach(server, [
    [['-U']],
    [[], 'the server has no TLS'],
    [['-U', '--ca-file', certificates()('ca.crt')], 'cannot prove who it is'],
  ]);
});

test('bytes slipped in before TLS are not taken for replies', async () => {
  const server = await scriptedServer((peer) =>
    answer(peer, ['', 'ok\r\n'], ['ssl\r\n', 'ok\r\nok\r\n']),
  );
  await expectEach(server, [[[], 'data came before TLS began']]);
});
