import { dataModes, phaseModes, withParity } from '../../src/getty/modes';
import { CC, CFLAG, IFLAG, LFLAG, OFLAG } from '../../src/os/termios-flags';
import { assert, test } from '../support/harness';
import { entryOf } from './support';

const LINE = { ispeed: 38400, ospeed: 38400, iflag: 0 };
const modes = (fields, phase) => phaseModes(entryOf(fields), phase, LINE);

function words({ iflag, oflag, cflag, lflag }) {
  const named = (table, word) =>
    Object.keys(table).filter((name) => !/^CS(IZE|\d)/.test(name) && word & table[name]);
  const size = `CS${5 + ((cflag & CFLAG.CSIZE) >> 4)}`;
  const others = [named(IFLAG, iflag), named(OFLAG, oflag), named(LFLAG, lflag)].flat();
  return [size, ...named(CFLAG, cflag), ...others];
}

/** What the fields add to a phase (+) and take from it (-). */
function effect(fields, phase) {
  const [before, after] = [words(modes('', phase)), words(modes(fields, phase))];
  const only = (some, others, sign) => some.filter((w) => !others.includes(w)).map((w) => sign + w);
  return [...only(after, before, '+'), ...only(before, after, '-')].join(' ');
}

test('a bare class writes cooked, reads raw and leaves a sane terminal', () => {
  const cooked =
    'CS8 CREAD HUPCL BRKINT ICRNL IXON IXANY IMAXBEL OPOST ONLCR TAB3 ISIG ICANON ECHO';
  assert.is(words(modes('', 'banner')).join(' '), `${cooked} ECHOE ECHOCTL ECHOKE IEXTEN`);
  assert.is(words(modes('', 'name')).join(' '), 'CS8 CREAD HUPCL ONLCR TAB3');
  assert.is(words(modes('', 'login')).join(' '), `${cooked} ECHOCTL IEXTEN`);
});

test('each boolean has its effect in its phases', () => {
  // prettier-ignore
  const everywhere = { hc: '-HUPCL', hw: '+CRTSCTS', nc: '+CLOCAL', ht: '-TAB3', np: '', mb: '' };
  // prettier-ignore
  const forLogin = {
    ce: '+ECHOE', ck: '+ECHOK +ECHOKE', pe: '+ECHOPRT', ec: '-ECHO', xc: '-ECHOCTL', dx: '-IXANY',
  };
  for (const phase of ['banner', 'name', 'login']) {
    for (const [code, change] of Object.entries(everywhere)) assert.is(effect(code, phase), change);
    for (const [code, change] of Object.entries(forLogin)) {
      assert.is(effect(code, phase), phase === 'login' ? change : '');
    }
  }
  assert.is(effect('nl', 'login'), '-ICRNL -ONLCR');
  assert.is(effect('lc:uc:cb:fd#1000:nd#1', 'login'), '');
});

test('rw reads in cbreak mode, with no echo by the driver and no signal keys', () => {
  const cbreak = modes('rw:ep', 'name');
  assert.is(cbreak.lflag & (LFLAG.ISIG | LFLAG.ICANON | LFLAG.ECHO), LFLAG.ISIG);
  assert.ok(cbreak.cflag & CFLAG.PARENB && cbreak.iflag & IFLAG.IXON);
  assert.equal([cbreak.cc[CC.VINTR], cbreak.cc[CC.VQUIT], cbreak.cc[CC.VMIN]], [0, 0, 1]);
});

test('parity follows ep, op and ap, and np beats them', () => {
  const parities = {
    ep: '+CS7 +PARENB +IGNPAR +INPCK +ISTRIP -CS8',
    op: '+CS7 +PARENB +PARODD +IGNPAR +INPCK +ISTRIP -CS8',
    'op:ap': '+CS7 +PARENB +PARODD +IGNPAR +ISTRIP -CS8',
    ap: '+CS7 +PARENB +ISTRIP -CS8',
    'ep:op': '+CS7 +PARENB +ISTRIP -CS8',
    'ep:np': '',
  };
  for (const [fields, change] of Object.entries(parities)) {
    assert.is(effect(fields, 'login'), change);
    assert.is(effect(fields, 'name'), '');
  }
});

test('getty’s own output has even parity unless op or np', () => {
  const sent = (fields) => withParity(entryOf(fields), Buffer.from('login: ')).toString('hex');
  assert.equal(['', 'op', 'np'].map(sent), ['6c6fe769ee3aa0', 'ecef67e96eba20', '6c6f67696e3a20']);
});

test('a complete set replaces a phase, in BSD’s numbers unless nt', () => {
  const set = 'c2#0x3cb00:i2#0x704:l2#0x800005cf:o2#7';
  assert.is(
    words(modes(set, 'login')).join(' '),
    'CS8 CREAD HUPCL CLOCAL CRTSCTS IGNPAR ICRNL IXON IXOFF OPOST ONLCR TAB3 ' +
      'ISIG ICANON ECHO ECHOE ECHOK NOFLSH ECHOCTL ECHOKE IEXTEN',
  );
  assert.is(modes(`nt:${set}`, 'login').iflag, 0x704);
  assert.is(effect(set, 'banner'), '');
  assert.is(effect('c2#0:i2#0:l2#0', 'login'), '', 'a partial set counts for nothing');
  assert.equal(modes(`f2#040:${set}`, 'login'), modes(set, 'login'));
});

test('f0 to f2 are sgtty flags', () => {
  const sgtty = (word, more = '') => words(modes(`f1#${word}:${more}`, 'name')).join(' ');
  assert.is(sgtty('040', 'nc'), 'CS8 CREAD HUPCL CLOCAL IXANY');
  assert.is(
    sgtty(0x40 | 0x10 | 0x8 | 0x1),
    'CS7 CREAD PARENB PARODD HUPCL BRKINT INPCK ISTRIP ICRNL IXON IXANY IXOFF IMAXBEL ' +
      'OPOST ONLCR ISIG ICANON ECHO IEXTEN',
  );
  assert.is(sgtty(0x49040002), 'CS8 CREAD BRKINT IXON IMAXBEL OPOST ISIG ECHOE IEXTEN');
});

test('is and os beat sp, and with none the line keeps its speed', () => {
  const speeds = (fields) => [modes(fields, 'name').ispeed, modes(fields, 'name').ospeed];
  assert.equal(speeds('sp#0'), [38400, 38400]);
  assert.equal(speeds('sp#1200:is#75'), [75, 1200]);
  assert.equal(speeds('os#250000'), [38400, 250000]);
});

test('every control character lands in its slot', () => {
  const fields = 'in=a:qu=b:er=c:kl=d:et=e:xn=f:xf=g:su=h:bk=i:rp=j:fl=k:we=l:ln=m:b2=n';
  assert.is(Buffer.from(modes(fields, 'login').cc).toString(), 'abcde\0\x01\0fghijklmn\0\0');
  assert.equal(
    [CC.VEOL, CC.VSUSP].map((slot) => modes('su=', 'login').cc[slot]),
    [0, 0],
  );
});

test('a console’s data keeps the class’s framing and nothing else', () => {
  assert.is(
    words(dataModes(entryOf('op:hw'), LINE)).join(' '),
    'CS7 CREAD PARENB PARODD HUPCL CRTSCTS',
  );
});
