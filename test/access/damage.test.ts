import fc from 'fast-check';
import { assert, tempDir, test } from '../support/harness';
import { check } from '../support/property';
import { judgeOf } from './rig';

// Blanks part the tokens. Each site keeps someone out whom a later or wider rule would let in.
const SITES = [
  `config * { defaultaccess trusted ; }
   access * {
     rejected 127.0.0.5 , 192.0.2.0/25 , guest.example ;
     allowed 127.0.0.6 , 192.0.2.128/25 ;
     admin * , !guest ;
     limited watcher ;
   }
   group crew { users operator , @staff , !watcher ; }
   default * { master here ; type exec ; rw !guest ; }
   console open { rw * , !@banned ; ro * , !guest ; }
   console crewed { rw crew ; ro watcher ; }`,
  `access base { rejected 127.0.0.5 , 2001:db8::5 ; allowed 127.0.0.6 ; }
   access * { include base ; trusted 127.0.0.0/8 , 2001:db8::/32 ; admin operator ; }
   group barred { users guest , @banned ; }
   default strict { rw !barred ; ro !barred ; }
   console one { master here ; type exec ; include strict ; rw * ; ro * ; }
   console shut { master here ; type exec ; rw * ; options !login ; }`,
  `access * { trusted 127.0.0.9 ; }
   console one { master here ; type exec ; rw operator ; ro @staff ; }`,
  `config * { defaultaccess allowed ; passwdfile our.users ; }
   console one { master here ; type exec ; rw * ; }`,
  `config * { defaultaccess trusted ; sslcredentials own.pem ; sslreqclientcert yes ; }
   config * { sslcacertificatefile ours.pem ; }
   console one { master here ; type exec ; rw * ; }`,
  `[server]
   default-access = trusted
   rejected = 127.0.0.5 , 192.0.2.0/25 , guest.example
   allowed = 127.0.0.6 , 192.0.2.128/25
   admin = * , !guest , !@banned
   [console open]
   exec = cat
   rw = !guest , * , !@banned
   ro = * , !guest`,
  `[server]
   trusted = 127.0.0.9
   passwd = our.users
   tokens = our.keys
   credentials = own.pem
   require-client-cert = yes
   ca-file = ours.pem
   [console one]
   exec = cat
   ro = watcher
   tcp = 7000 readonly
   [console two]
   exec = cat
   rw = operator`,
  `[server]
   default-access = allowed
   [console one]
   exec = cat`,
  `config * { defaultaccess trusted ; sslrequired no ; sslcredentials own.pem ; }
   console one { master here ; type exec ; rw * ; }
   config here {
     sslrequired yes ;
     sslreqclientcert yes ;
     passwdfile /etc/our/users ;
     defaultaccess allowed ;
   }`,
  `config * { defaultaccess trusted ; }
   console one { master here ; type exec ; rw * ; }
   access * { allowed 127.0.0.1 ; }`,
].map((text) => text.split(/( +|\n)/));

const USERS = { operator: [1], watcher: [1], guest: [], outcast: [2] };
const ADDRESSES = [
  '127.0.0.1',
  '127.0.0.5',
  '127.0.0.6',
  '127.0.0.9',
  '192.0.2.1',
  '192.0.2.200',
].concat(['198.51.100.1', '198.51.100.7', '::1', '2001:db8::5', '2001:db8::6']);
const lookups = {
  groupId: async (name) => ({ staff: 1, banned: 2 })[name],
  groupIds: async (user) => USERS[user] ?? [],
  reverseName: async (address) => (address === '198.51.100.7' ? 'pc.guest.example' : undefined),
};

/** Everything that anyone is granted, by any way in. */
async function grants(text, kind) {
  const { access, parsed, site, user } = judgeOf(text, { lookups, kind });
  const granted = new Set();
  // A server without a console does not start.
  // Nor does one whose certificate is not where the file says.
  const { credentials = 'own.pem' } = site.planned;
  if (parsed.consoles.length === 0 || credentials !== 'own.pem') return { granted, parsed };
  for (const way of ['port', 'http', '9p', 'tcp', 'rfc2217'])
    for (const address of ADDRESSES) {
      const verdict = await access.admitHost(way, address);
      if (verdict !== 'rejected') granted.add(`${way} admits ${address}`);
      if (verdict === 'trusted') granted.add(`${way} believes ${address}`);
    }
  // The socket, ssh and dial-in know no hosts, and come straight to the user lists.
  for (const name of Object.keys(USERS)) {
    const caller = await user(name);
    if (access.isAdmin(caller)) granted.add(`${name} is an admin`);
    if (!access.isLimited(caller)) granted.add(`${name} is not limited`);
    for (const spec of parsed.consoles)
      for (const deed of ['watch', 'write'])
        if (access.permits(caller, spec, deed))
          granted.add(`${name} may ${deed} on line ${spec.place.line}`);
  }
  if (site.settings.passwordFile === undefined) granted.add('PAM checks passwords');
  const { tokenFile, caFile, requireTls, requireClientCertificate } = site.planned;
  if (!requireTls) granted.add('no TLS is needed');
  if (tokenFile === undefined) granted.add('the usual token file counts');
  if (!requireClientCertificate) granted.add('no certificate is needed');
  if (!requireClientCertificate || caFile === undefined)
    granted.add("the system's authorities vouch");
  for (const { endpoints } of parsed.consoles)
    if (endpoints.some(({ readOnly }) => !readOnly)) granted.add('an endpoint types');
  return { granted, parsed };
}

const kindOf = (tokens) => (tokens[0] === '[server]' ? 'settings' : 'config');

const STRAY = [...'aeszq019.:/-_*!@,;{}"\'\\ $=', '\u00a0', '\u201c', '\u200b', '\0'];
const WORDS = ['', 'xyzzy', '{', '}', ';', ',', '*', '!', '""'];
const DAMAGES = {
  drop: (token, at) => token.slice(0, at) + token.slice(at + 1),
  insert: (token, at, stray) => token.slice(0, at) + stray + token.slice(at),
  append: (token, _at, stray) => token + stray,
  replace: (token, at, stray) => token.slice(0, at) + stray + token.slice(at + 1),
  swap: (token, at) => token.slice(0, at) + (token[at + 1] ?? '') + token[at] + token.slice(at + 2),
  cut: (token, at) => token.slice(0, at),
  double: (token) => `${token} ${token}`,
  other: (_token, _at, _stray, word) => word,
};
const GRAMMAR =
  /^([{};,]|config|access|group|default|console|defaultaccess|passwdfile|trusted|allowed|rejected|admin|limited|users|include|master|type|exec|rw|ro|options|ssl\w+|yes|=|\[\w+\]?|default-access|passwd|tokens|require-client-cert|credentials|ca-file|tcp)$/;

const [length, position] = [fc.nat(), fc.nat()].map((numbers) => fc.noBias(numbers));

test('no damage to one token admits anyone new, short of making another valid name or address', async () => {
  const before = await Promise.all(SITES.map((tokens) => grants(tokens.join(''), kindOf(tokens))));
  for (const { parsed } of before) assert.equal(parsed.diagnostics, []);
  const spots = SITES.flatMap((tokens, site) =>
    tokens.flatMap((token, at) => (token.trim() ? [[site, at]] : [])),
  );
  const slips = [Object.values(DAMAGES), STRAY, WORDS].map((choices) =>
    fc.noBias(fc.constantFrom(...choices)),
  );
  const property = fc.asyncProperty(
    length,
    position,
    ...slips,
    async (spot, offset, damage, stray, word) => {
      const [site, at] = spots[spot % spots.length];
      const token = SITES[site][at];
      const damaged = damage(token, offset % token.length, stray, word);
      const text = SITES[site].with(at, damaged).join('');
      const { granted, parsed } = await grants(text, kindOf(SITES[site]));
      // Nothing can tell that a name in a file without errors was meant otherwise. `*` is a name too.
      const isValid = parsed.diagnostics.every(({ severity }) => severity !== 'error');
      const isAnotherName =
        (isValid && (!GRAMMAR.test(token) || damaged === '""')) ||
        // `!gues; ;` is another name, and a `;` too many.
        (!GRAMMAR.test(token) &&
          damaged === `${token.slice(0, -1)};` &&
          SITES[site][at + 2] === ';') ||
        (/^[,;=]$/.test(token) && damaged.includes('*'));
      // Nor that a line which has become a comment, or a word that is gone, was wanted.
      if (
        kindOf(SITES[site]) === 'settings' &&
        (/^=?;/.test(damaged) || (isValid && damaged === ''))
      )
        return;
      // Nor that a whole other word among the options stands where `!login` did.
      if (token === '!login' && damage === DAMAGES.other) return;
      const gained = [...granted].filter((grant) => !before[site].granted.has(grant));
      if (!isAnotherName) assert.equal(gained, [], `${token} -> ${damaged} in:\n${text}`);
    },
  );
  await check(property, 1200);
});

test('a slip that the draws above may miss admits nobody new either', async () => {
  for (const [site, token, damaged] of [
    [3, 'config', 'conf{ig'],
    [4, 'sslcacertificatefile', 'sslauthority'],
    [4, 'sslreqclientcert', 'sslreqclient{ert'],
    [1, '!login', '\0login'],
    [4, 'yes', 'y{es'],
    [5, 'rejected', 'rejec'],
    [4, 'sslreqclientcert', 'sslreq}clientcert'],
    [5, 'rejected', 'deny'],
    [6, '[console two]', '=[console two]'],
    [6, 'tokens', 'token-file'],
    [6, 'ca-file', 'authorities'],
    [6, '[server]', '[sever]'],
    [0, 'access *', 'a{ccess *'],
    [3, 'passwdfile', 'userlist'],
    [4, 'sslreqclientcert', 'sslverify'],
    [4, 'sslreqclientcert', 'ssl'],
    [6, 'require-client-cert', 'verify-client'],
    [6, 'passwd', 'userlist'],
    [8, 'sslrequired yes', 'xyzzy yes'],
    [4, 'own.pem ; ', 'own.pem '],
    [4, 'sslreqclientcert', '{'],
    [8, 'config here', 'con"fig here'],
    [8, 'config here', 'config config here'],
    [8, 'defaultaccess allowed', 'default}access allowed'],
    [3, 'defaultaccess', 'default{access'],
    [9, 'access *', 'access h;ere'],
    [9, 'access *', '"access *'],
    [9, 'access *', 'acces s here'],
    [6, 'passwd', ''],
    [8, 'config here {', 'config here \u200b{'],
    [9, 'access * {', 'access here\u00a0{'],
    [1, '!login', 'nologin'],
    [1, 'group barred', 'group barre{'],
    [1, '2001:db8::/32', '2001:db8 ::/32'],
    [6, '[console two]', '=console two]'],
  ]) {
    const [text, kind] = [SITES[site].join(''), kindOf(SITES[site])];
    const { granted } = await grants(text, kind);
    const after = await grants(text.replace(token, damaged), kind);
    assert.equal(
      [...after.granted].filter((grant) => !granted.has(grant)),
      [],
      damaged,
    );
  }
});

test('a slip in a key that guards nothing shuts nobody out', async () => {
  const text = SITES[6].join('');
  const { granted } = await grants(text.replace('[server]', 'htp = 127.0.0.1:80'), 'settings');
  assert.equal(granted, (await grants(text, 'settings')).granted);
});

test('an unknown setting closes only the guards that it may be for, and says so', () => {
  const closedBy = (statement, more = 'sslcredentials own.pem;') => {
    const { site, parsed } = judgeOf(`config * { ${more} ${statement}; }`);
    const { requireClientCertificate, passwordFile } = site.planned;
    const warning = parsed.diagnostics.find(({ severity }) => severity === 'warning');
    return [requireClientCertificate, passwordFile, warning?.message.replace(/.*, /, '')];
  };
  assert.equal(closedBy('verify yes'), [true, undefined, 'TLS clients need a certificate']);
  assert.equal(closedBy('users /etc/users'), [false, '/dev/null', 'no password is accepted']);
  const nothing = [false, undefined, undefined];
  for (const statement of ['verify no', 'sslenabled yes', 'logdir /var/log', 'sslauthority /a/ca'])
    assert.equal(closedBy(statement), nothing, statement);
  assert.equal(closedBy('verify yes', ''), nothing);
  assert.equal(closedBy('verify yes', 'sslcredentials own.pem; sslreqclientcert no;'), nothing);
});

test('a guard is not lost with the structure of an included file either', () => {
  const dir = tempDir({ more: 'con"fig * { sslreqclientcert yes; }' });
  assert.ok(judgeOf(`#include ${dir}/more\n`).site.planned.requireClientCertificate);
});
