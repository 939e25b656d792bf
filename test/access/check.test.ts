import { assert, tempDir, test } from '../support/harness';
import { gettyplex } from '../support/peers';

const FILES = {
  cf: `config * { defaultaccess allowed; }
access * {
  rejected 192.0.2.66;
  trusted 127.0.0.1, 2001:db8::/32;
  allowed .lab.example;
}
default * { master 127.0.0.1; type exec;
  ro *; }
console one {
  rw operator; }
`,
  ini: '[console one]\ntcp = 7001\n',
  passwd: 'operator:$6$a$b\n',
};
const check = (...args) =>
  gettyplex(['check', '-C', 'cf', '--settings', 'ini', '-P', 'passwd', ...args], {
    cwd: tempDir(FILES),
  });

test('--explain gives the verdict of each way in, and the line that decides it', async () => {
  const rows = async (subject) =>
    (await check('--explain', subject, 'one')).stdout
      .split('\n')
      .map((row) => row.split(/ {2,}/).join('|'));
  const [trusted, rejected] = await Promise.all(
    ['operator@127.0.0.1', 'nobody@192.0.2.66'].map(rows),
  );
  for (const row of [
    'console port|may type|cf:4: "trusted 127.0.0.1"; cf:10: "rw operator"',
    'page|may type, with a password|cf:4: "trusted 127.0.0.1"; cf:10: "rw operator"',
    'TCP|may type|cf:4: "trusted 127.0.0.1"; an endpoint asks for no name',
    'RFC 2217|refused|cf:4: "trusted 127.0.0.1"; cf:9: the console has no RFC 2217 endpoint',
  ])
    assert.ok(trusted.includes(row), `${row} in ${trusted.join('\n')}`);
  for (const row of [
    '9P|refused|cf:3: "rejected 192.0.2.66"',
    'ssh|may watch, as the Unix user|cf:8: "ro *"',
    'dial-in|refused|passwd has no entry for the user',
  ])
    assert.ok(rejected.includes(row), `${row} in ${rejected.join('\n')}`);
});

test("--explain speaks gettyplex.ini's words on a site that has no other file", async () => {
  const explain = async (ini, ...more) =>
    (
      await gettyplex(['check', 'a.ini', ...more, '--explain', 'nosuchuser@192.0.2.1'], {
        cwd: tempDir({ 'a.ini': `${ini}\n[console one]\nexec = cat\n`, passwd: FILES.passwd }),
      })
    ).stdout.replace(/ {2,}/g, '|');
  const [bare, listed] = await Promise.all([
    explain('http = 8080', '-P', '/dev/null'),
    explain('port = 7782\ntrusted = 127.0.0.1', '-P', 'passwd'),
  ]);
  assert.match(bare, 'console port|refused|no trusted, allowed or rejected key makes a host list');
  assert.match(bare, 'dial-in|refused|no password is accepted');
  assert.match(bare, 'these files and flags do not open: console port, socket, ssh, 9P, dial-in.');
  assert.match(listed, 'console port|refused|a.ini:2: "default-access = rejected", as no entry');
  assert.match(listed, 'dial-in|refused|passwd has no entry for the user');
});

test('check warns of a domain that admits nobody, and of entries that IPv6 gets round', async () => {
  const { status, stdout } = await check();
  assert.is(status, 0);
  assert.match(stdout, /cf:5:3: warning: "allowed \.lab\.example" admits nobody.*trust-domains/);
  assert.match(stdout, /cf:4:3: warning: "trusted 127\.0\.0\.1" misses "localhost" over IPv6/);
  assert.match(stdout, /cf:3:3: warning: "rejected 192\.0\.2\.66" misses those hosts/);
});

test("-S fails on a user who does not exist, and suggests our word for xCAT's", async () => {
  const syntax = (cf) => gettyplex(['serve', '-S', '-C', 'cf'], { cwd: tempDir({ cf }) });
  const [runAs, xcat] = await Promise.all([
    syntax('console c { master 127.0.0.1; type exec; execrunas nosuchuser; }'),
    syntax('config * { sslauthority ca.pem; } console c { master 127.0.0.1; type noop; }'),
  ]);
  assert.equal([runAs.status, xcat.status], [65, 65]);
  assert.match(runAs.stderr, 'execrunas: there is no user "nosuchuser"');
  assert.match(xcat.stderr, 'did you mean "sslcacertificatefile"?');
});
