import { describeConsole } from '../../../src/config/conserver';
import { assert, test } from '../../support/harness';
import { consoleWith, parse } from './support';

const DEVICE = 'type device; device /dev/x; baud 9600; parity none;';
const bytes = (text) => ({ bytes: Buffer.from(text, 'latin1') });
const problemWith = (statements) =>
  parse(`console c { master m; type exec; ${statements} }`).problems.join('\n');

test('a device has any speed, and 7 data bits with a parity', () => {
  const { line } = consoleWith(
    `${DEVICE} baud 14400; parity MARK; options cstopb hupcl,crtscts ixany !ixon;`,
  );
  assert.equal(line.serial, {
    baud: 14400,
    dataBits: 7,
    parity: 'mark',
    stopBits: 2,
    ixon: false,
    ixany: true,
    ixoff: true,
    crtscts: true,
    hupcl: true,
  });
  assert.match(problemWith('type device; device /dev/x; baud 9600;'), '"parity" is not set');
  assert.match(problemWith(`${DEVICE} baud 0;`), 'baud: "0" is not a whole number from 1');
});

test('a gettyclass stands in for speed and parity', () => {
  const { line } = consoleWith('type device; device usb:A1:0; gettyclass modem;');
  assert.equal([line.path, line.gettyClass, line.serial.baud], ['usb:A1:0', 'modem', 0]);
  assert.equal(consoleWith('type getty;').line, { kind: 'getty' });
});

test('the port formula gives the port, and an RFC 2217 far end is asked only for what is set', () => {
  const host = 'type host; host ts; portbase 2000; portinc 10; port 3;';
  assert.equal(consoleWith(host).line, {
    kind: 'host',
    host: 'ts',
    port: 2030,
    protocol: 'telnet',
  });
  assert.is(consoleWith(host).throttleGroup, 'ts');
  assert.equal(consoleWith(`${host} protocol rfc2217; baud 300;`).line.serial, { baud: 300 });
  assert.is(consoleWith('type host; host ts; port conserver;').line.port, 782);
  assert.match(
    problemWith('type host; host ts; portbase -1; port 0;'),
    'gives -1, which is no port',
  );
});

test('IPMI has its defaults, and both spellings of the workaround keyword', () => {
  const ipmi = 'type ipmi; host bmc;';
  assert.equal(consoleWith(ipmi).line, {
    kind: 'ipmi',
    host: 'bmc',
    username: '',
    password: '',
    key: Buffer.alloc(0),
    privilege: 'admin',
    cipherSuite: -1,
    workarounds: ['default'],
  });
  const { line } = consoleWith(
    `${ipmi} username u; password "p;#"; ipmikg "a\\000\\\\\\q"; ipmiprivlevel User; ipmiciphersuite 3;
     ipmiworkaround checksum; impiworkaround privilege, auth-capabilites, integrity, !integrity;`,
  );
  assert.equal(
    [
      line.username,
      line.password,
      line.key.toString(),
      line.privilege,
      line.cipherSuite,
      line.workarounds,
    ],
    ['u', 'p;#', 'a\0\\q', 'user', 3, ['privilege', 'auth-capabilites']],
  );
  assert.equal(consoleWith(`${ipmi} ipmiworkaround "";`).line.workarounds, []);
  assert.is(describeConsole(consoleWith(ipmi)), '{c:m::@:bmc}');
});

test('substitutions are made once, in each format', () => {
  const spec = consoleWith(
    `exec "1 2 3 4 5 6 7"; execsubst 1=c3s,2=hs,3=rs,4=p04d,5=PX,6=P3a,7=bs; execrunas :tty;
     initcmd "init ,"; initsubst ,=cs; initrunas guest:tty;
     host h1; replstring R; port 42; portbase 1000; baud 300;`,
  );
  assert.equal(spec.line.command, { text: '  c h1 R 0042 412  sy 300', group: 'tty' });
  assert.equal(spec.initCommand, { text: 'init c', user: 'guest', group: 'tty' });
  assert.match(problemWith('execsubst %=cd;'), '"c" takes the format s, not "d"');
  assert.match(problemWith('exec %; execsubst %=hs;'), 'execsubst is ignored: "host" is not set');
});

test('logs have & replaced, a size limit and marks', () => {
  const { log, marks } = consoleWith('logfile /l/&/&.log; logfilemax 2K; timestamp 2Hab;');
  assert.equal([log.path, log.maxBytes], ['/l/c/c.log', 2048]);
  assert.equal(marks, {
    everySeconds: 7200,
    everyLines: 0,
    activity: true,
    breaks: true,
    tasks: false,
  });
  assert.is(consoleWith('timestamp 5;').marks.everySeconds, 300);
  assert.is(consoleWith('timestamp t3l;').marks.everyLines, 3);
  assert.is(consoleWith('logfile l; logfilemax 0;').log.maxBytes, 0);
  assert.match(problemWith('logfilemax 2047;'), 'the least size is 2048');
  assert.match(problemWith('timestamp 5a;'), 'timestamp: "5a"');
  const noop = consoleWith('type noop; logfile l;');
  assert.equal([noop.log, noop.login], [undefined, false]);
});

test('include copies only what is set, while "" in a console clears', () => {
  const before =
    'default * { motd hi; idletimeout 2m; timestamp 1ha; } default d { motd ""; idletimeout 0; timestamp b; }';
  const included = consoleWith('include D;', before);
  assert.equal([included.motd, included.idle.seconds], ['hi', 120]);
  assert.equal(included.marks, {
    everySeconds: 3600,
    everyLines: 0,
    activity: false,
    breaks: true,
    tasks: false,
  });
  const cleared = consoleWith('motd ""; idletimeout 0; timestamp "";', before);
  assert.equal([cleared.motd, cleared.idle.seconds, cleared.marks.everySeconds], ['', 0, 0]);
});

test('options, spin limits and the idle string reach the record', () => {
  const spec = consoleWith(
    'options ondemand, striphigh, reinitoncc, !autoreinit, unloved, !login; initspinmax 0; initspintimer 9; idlestring "^M\\d";',
  );
  assert.equal(
    [
      spec.onDemand,
      spec.stripHigh,
      spec.reinitOnConnect,
      spec.autoReinit,
      spec.unloved,
      spec.login,
    ],
    [true, true, true, false, true, false],
  );
  assert.equal(spec.spin, { max: 0, seconds: 9 });
  assert.equal(spec.idle.send.steps, [bytes('\r'), { delayMs: 250 }]);
  assert.is(consoleWith('options ondemand; options "";').onDemand, false);
});

test('breaks are the built-in four, as replaced by blocks anywhere in the file', () => {
  const { consoles } = parse(
    `console c { master m; type exec; break z; } console d { master m; type exec; breaklist z 1; }
     break 2 { string ""; } break z { string "\\z\\d^?^c\\101\\377\\a\\^\\\\x"; delay 7; confirm yes; }`,
  );
  assert.equal(
    consoles.map(({ breaks }) => [...breaks.keys()].join('')),
    ['134z', '1z'],
  );
  const { steps, confirm } = consoles[0].breaks.get('z');
  assert.equal(steps, ['break', { delayMs: 7 }, bytes('\x7f\x03A\xff\x07^\\x')]);
  assert.equal([confirm, consoles[0].defaultBreak], [true, 'z']);
  assert.is(consoleWith('breaklist "";').breaks.size, 0);
  assert.match(parse('break 0 { string x; }').problems[0], 'not a break slot');
});

test('a task is made for each console that has the values it needs', () => {
  const tasks = `task a { cmd "reset %"; subst %=hs; runas guest; description Reset; confirm on; }
    task 0 { cmd date; } task e { cmd ""; }`;
  assert.equal(consoleWith('host pdu;', tasks).tasks.get('a'), {
    command: { text: 'reset pdu', user: 'guest' },
    description: 'Reset',
    confirm: true,
  });
  assert.equal([...consoleWith('', tasks).tasks.keys()], ['0']);
  assert.equal([...consoleWith('host pdu; tasklist a;', tasks).tasks.keys()], ['a']);
});

test('a name or alias belongs to one console, whatever its case', () => {
  const { consoles, problems } = parse(
    'default * { master m; type noop; }\nconsole a { motd old; }\nconsole b { aliases x; aliases ""; aliases y z; }\nconsole A { aliases Y, w; }',
  );
  assert.equal(
    consoles.map(({ name, aliases }) => [name, ...aliases]),
    [
      ['b', 'y', 'z'],
      ['A', 'w'],
    ],
  );
  assert.equal(problems, [
    'cf:4:1: console "A" replaces the one at cf:2:1',
    'cf:4:1: alias "Y" is taken by console "b"',
  ]);
});

test('config blocks give settings, in order', () => {
  const { configs, problems } = parse(
    `config * { autocomplete no; defaultaccess Allowed; daemonmode on; initdelay 2; logfile l; passwdfile p;
       primaryport 7; redirect ""; reinitcheck 30s; secondaryport 8; setproctitle true; sslcredentials c;
       sslcacertificatefile ca; sslreqclientcert yes; sslrequired off; unifiedlog u; loghostnames no; }
     config here { logfile ""; }`,
  );
  assert.equal(problems, []);
  assert.equal(configs, [
    {
      machine: '*',
      settings: {
        autocomplete: false,
        defaultAccess: 'allowed',
        daemon: true,
        initDelaySeconds: 2,
        logFile: 'l',
        passwordFile: 'p',
        port: 7,
        redirect: false,
        reinitSeconds: 30,
        basePort: 8,
        processTitle: true,
        credentials: 'c',
        caFile: 'ca',
        requireClientCertificate: true,
        requireTls: false,
        unifiedLog: 'u',
        logHostnames: false,
      },
    },
    { machine: 'here', settings: { logFile: undefined } },
  ]);
});

test('consoles share what they have in common', () => {
  const [a, b] = parse(
    'default * { master m; type exec; rw x; timestamp 1h; } task t { cmd x; } console a { rw y; } console b { rw y; }',
  ).consoles;
  for (const key of ['rights', 'breaks', 'tasks', 'marks', 'idle', 'spin'])
    assert.is(a[key], b[key], key);
});
