import fc from 'fast-check';
import { assert, test } from '../support/harness';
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
  `config * { defaultaccess allowed ; passwdfile our.passwd ; }
   console one { master here ; type exec ; rw * ; }`,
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
async function grants(text) {
  const { access, parsed, site, user } = judgeOf(text, { lookups });
  const granted = new Set();
  // A server without a console does not start.
  if (parsed.consoles.length === 0) return { granted, parsed };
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
  return { granted, parsed };
}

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
  /^([{};,]|config|access|group|default|console|defaultaccess|passwdfile|trusted|allowed|rejected|admin|limited|users|include|master|type|exec|rw|ro|options)$/;

const [length, position] = [fc.nat(), fc.nat()].map((numbers) => fc.noBias(numbers));

test('no damage to one token admits anyone new, short of making another valid name or address', async () => {
  const before = await Promise.all(SITES.map((tokens) => grants(tokens.join(''))));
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
      const { granted, parsed } = await grants(text);
      // Nothing can tell that a name in a file without errors was meant otherwise. `*` is a name too.
      const isValid = parsed.diagnostics.every(({ severity }) => severity !== 'error');
      const isAnotherName =
        (isValid && (!GRAMMAR.test(token) || damaged === '""')) ||
        (/^[,;]$/.test(token) && damaged.includes('*'));
      // Nor that a whole other word among the options stands where `!login` did.
      if (token === '!login' && damage === DAMAGES.other) return;
      const gained = [...granted].filter((grant) => !before[site].granted.has(grant));
      if (!isAnotherName) assert.equal(gained, [], `${token} -> ${damaged} in:\n${text}`);
    },
  );
  await check(property, 1000);
});
