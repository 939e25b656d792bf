import fc from 'fast-check';
import { assert, test } from '../../support/harness';
import { check } from '../../support/property';
import { isAdmin, isLimited, parse, rightOf, verdictOn } from './support';

const MISSING = '\n#include /nonexistent/conserver.cf\n';
const withRights = (statements, before = '') =>
  parse(`${before} console c { master m; type exec; ${statements} }`);
const rights = (config) =>
  ['operator', 'watcher', 'guest'].map((user) => rightOf(config, user)).join(' ');

test('user lists add up, groups are expanded as they stand, and ! flips a group', () => {
  const groups =
    'group staff { users operator, !watcher; } group all { users staff guest; } group staff { users x; }';
  assert.is(rights(withRights('rw all; ro *;', groups)), 'write watch write');
  assert.is(rights(withRights('rw !all;', groups)), 'none write none');
  assert.is(rights(withRights('rw *; rw ""; rw operator; ro !guest, *;')), 'write watch none');
  assert.equal(withRights('rw @wheel, !@temps;').consoles[0].rights.write, [
    { name: '@wheel', allow: true },
    { name: '@temps', allow: false },
  ]);
});

test('hosts are names, addresses, classful networks and prefixes of both families', () => {
  const { access, problems } = parse(
    'access lab { trusted gate.test 10.0.0.0, 172.16.0.0 192.168.1.0 10.1.0.0; } access * { rejected 10.1.2.3/8; include LAB; allowed fd00::/8, ::1; }',
  );
  const shown = access[1].hosts.map(
    ({ verdict, pattern }) =>
      `${verdict[0]} ${pattern.name ?? `${pattern.address}/${pattern.prefixLength}`}`,
  );
  assert.equal(shown, [
    'r 10.1.2.3/32',
    't gate.test',
    't 10.0.0.0/8',
    't 172.16.0.0/16',
    't 192.168.1.0/24',
    't 10.1.0.0/32',
    'a fd00::/8',
    'a ::1/128',
  ]);
  assert.match(
    problems.join(),
    /^cf:\S+ warning: rejected: 10.1.2.3\/8 has bits set past its prefix[^;]*$/,
  );
});

test('a second access block of one name replaces the first, with a warning', () => {
  const config = parse('access * { trusted 10.0.0.1; } access * { trusted 10.0.0.2; }');
  assert.equal(
    [verdictOn(config, '10.0.0.1'), verdictOn(config, '10.0.0.2')],
    ['rejected', 'trusted'],
  );
  assert.match(config.problems[0], 'warning: this replaces');
});

test('a broken denial does not let the user in', () => {
  for (const [statements, before] of [
    ['rw *, ! guest;'],
    ['rw *, !!guest;'],
    ['rw *, \u201c!guest\u201d;'],
    ['rw *, !guest\u00a0;'],
    ['rw *; wr !guest;'],
    ['rw *; rw!guest;'],
    ['rw *; deny !guest;'],
    ['rw *; rw;'],
    ['rw *; motd hi\n rw !guest;'],
    ['rw operator ro guest;'],
    ['rw *; host ts rw !guest;'],
    ['rw *; } rw !guest;'],
    ['rw *; optoins !login;'],
    ['rw *; include nothing;'],
    [`rw *; ${MISSING}`],
    ['rw *; incude locked;', 'default locked { rw !guest; }'],
    ['rw *; include locked;', 'default locked { rw !guest }'],
    ['rw *, !banned;', 'group banned { user guest; }'],
    ['rw *, !banned;', 'group banned { users guest }'],
    ['rw *, !banned;', 'gruop banned { users guest; }'],
    ['rw *, !banned;', MISSING],
    ['rw *, !banned; } group banned { users guest;'],
  ]) {
    const config = withRights(statements, before);
    assert.ok(config.problems.length > 0, statements);
    assert.is.not(rightOf(config, 'guest'), 'write', `${before} ${statements}`);
  }
});

test('a mistake takes away no more than it has to', () => {
  assert.is(rights(withRights('rw *; bogus x; ro watcher; logfil l;')), 'write write write');
  assert.is(rights(withRights('rw *; wr !guest;')), 'write write none');
  assert.is(rights(withRights('rw *, ! guest; rw operator; ro *;')), 'write watch watch');
  assert.is(rights(withRights('rw *;', MISSING)), 'write write write');
  const verdicts = (text) =>
    ['10.0.0.1', '10.0.0.2', '127.0.0.1', '::1']
      .map((address) => verdictOn(parse(text), address)[0])
      .join('');
  const open = 'trusted 0.0.0.0/0, ::/0;';
  assert.is(verdicts(`access * { rejectd 10.0.0.1; ${open} }`), 'rttt');
  assert.is(verdicts(`access * { bogus x; trusted 10.0.0; ${open} }`), 'tttt');
  assert.is(verdicts(`access * { trusted 10.0.0.1; allowed 10.0.0; ${open} }`), 'taaa');
  assert.is(verdicts(`access * { trusted 10.0.0.1; rejected 10.0.0; ${open} }`), 'trrr');
  assert.is(verdicts(`access here { trusted 10.0.0.1; } ${MISSING} access * { ${open} }`), 'trtt');
});

test('a broken rejection does not let the host in', () => {
  for (const first of [
    'access here { rejected 10.0.0.256; }',
    'access here { rejected 10.0.0.1/33; }',
    'access here { rejected 010.0.0.1; }',
    'access here { rejected 10.*; }',
    'access here { rejected; }',
    'access here { deny 10.0.0.1; }',
    'access here { rejected10.0.0.1; }',
    'access here { trusted ::1 rejected 10.0.0.1; }',
    'access here { rejected 10.0.0.1 }',
    'access here rejected 10.0.0.1; }',
    'acces here { rejected 10.0.0.1; }',
    'firewall here { rejected 10.0.0.1; }',
    'access here { include nothing; }',
    'access here { allowed 10.0.0; }',
    `access here { ${MISSING} }`,
    MISSING,
  ]) {
    for (const rest of [
      'access * { trusted 10.0.0.0/8; }',
      'config * { defaultaccess trusted; }',
    ]) {
      assert.is(verdictOn(parse(`${first} ${rest}`), '10.0.0.1'), 'rejected', first);
    }
  }
});

test('a broken list leaves its users limited, and no admins', () => {
  for (const statement of [
    'limitd guest;',
    'limited guest!;',
    'restricted guest;',
    'include nothing;',
  ]) {
    assert.ok(isLimited(parse(`access * { ${statement} }`), 'guest'), statement);
  }
  for (const statement of [
    'admin ! guest;',
    'admn !guest;',
    'admin !guest',
    'admin operator limited guest; admin !!;',
  ]) {
    assert.not(
      isAdmin(parse(`access * { admin *, guest; } access here { ${statement} }`), 'guest'),
      statement,
    );
  }
});

test('a broken setting that guards the server takes its strictest value', () => {
  const { configs } = parse(
    'config * { defaultaccess rejcted; sslreqclientcrt yes; sslrequired yse; }',
  );
  assert.equal(configs[0].settings, {
    defaultAccess: 'rejected',
    requireClientCertificate: true,
    requireTls: true,
  });
});

const SITE = `
config * { defaultaccess trusted ; }
group temps { users guest ; }
group banned { users temps , intruder ; }
access lab { rejected 10.0.0.1 ; allowed 10.0.0.2 ; limited temps ; }
access here {
  admin * , !banned ;
  include lab ;
  rejected 10.0.0.3 ;
  trusted 10.0.0.4 ;
  limited watcher ;
}
access * { allowed 10.0.0.5 ; trusted 10.0.0.0/29 ; rejected 10.0.0.0/24 ; admin !watcher ; }
default * { master m ; type exec ; rw * ; ro * , !intruder ; }
default strict { rw !banned ; motd "keep out" ; rw !watcher ; }
console a { include strict ; }
console b { rw "" ; rw operator ; ro !temps ; }
console c { exec "sleep 1" ; options !login ; }
`;

function permissions(config) {
  const users = ['operator', 'watcher', 'guest', 'intruder'];
  const hosts = [1, 2, 3, 4, 5, 6, 9].map((n) => `10.0.0.${n}`);
  return new Map([
    ...hosts.map((host) => [
      host,
      ['rejected', 'allowed', 'trusted'].indexOf(verdictOn(config, host)),
    ]),
    ...users.flatMap((user) => [
      [`${user} as admin`, Number(isAdmin(config, user))],
      [`${user} unlimited`, Number(!isLimited(config, user))],
      ...['a', 'b', 'c'].map((name) => [
        `${user} on ${name}`,
        ['none', 'watch', 'write'].indexOf(rightOf(config, user, name)),
      ]),
    ]),
  ]);
}

function widenedBy(text) {
  const config = parse(text);
  const before = permissions(parse(SITE));
  const after = [...permissions(config)].filter(([key, level]) => level > before.get(key));
  // Whoever is turned away from every console, or at the door, gains nothing by being unlimited.
  const locked = config.consoles.length === 0;
  return config.problems.length > 0 && !locked ? after.map(([key]) => key) : [];
}

const WORDS = SITE.split(/(?<=\s)(?=\S)/);
const SLIPS = {
  lost: (word) => (/^[;{}]/.test(word) ? word.slice(1) : word),
  doubled: (word) => (/^[;{}!]/.test(word) ? word[0] + word : word),
  unquoted: (word) => word.replace('"', ''),
  misspelt: (word) =>
    /^(access|group|default|console|config|users|rejected|allowed|trusted|limited|admin|include|options|r[wo])\s/.test(
      word,
    )
      ? word[1] + word[0] + word.slice(2)
      : word,
  spaced: (word) => word.replace('!', '! '),
};

test('no single slip in a file widens any access', () => {
  assert.equal(parse(SITE).problems, []);
  const widening = WORDS.flatMap((word, index) =>
    Object.entries(SLIPS).flatMap(([kind, slip]) => {
      const widened = slip(word) === word ? [] : widenedBy(WORDS.with(index, slip(word)).join(''));
      return widened.length > 0
        ? [`${kind} after "${WORDS.slice(index - 4, index).join('')}": ${widened}`]
        : [];
    }),
  );
  assert.equal(widening, []);
});

test('nor do several misspellings together', () => {
  check(
    fc.property(fc.array(fc.nat(WORDS.length - 1), { minLength: 10, maxLength: 40 }), (places) => {
      const text = WORDS.map((word, index) =>
        places.includes(index) ? SLIPS.misspelt(word) : word,
      );
      assert.equal(widenedBy(text.join('')), []);
    }),
    60,
  );
});

test('a slip in a runas keyword never leaves its command to root', () => {
  const command = (statement) =>
    parse(`console c { master m; type exec; exec id; ${statement}; }`).consoles[0].line.command;
  assert.equal(command('execrunass nobody:tty'), { text: 'id', user: 'nobody', group: 'tty' });
  assert.is(command('execrunas no body').user, 'no body');
});

test('defaultaccess takes whole words only', () => {
  const { configs, diagnostics } = parse('config * { defaultaccess t; }');
  assert.equal([configs[0].settings, diagnostics.length], [{ defaultAccess: 'rejected' }, 1]);
});
