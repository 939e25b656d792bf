// Consoles that gettyplex.ini makes, and what its sections do to those of other files.
import { formatDiagnostic } from '../../src/config/diagnostic';
import { parseIni } from '../../src/config/ini';
import { mergeConsoles, readSiteFiles } from '../../src/config/server-files';
import { decodeSource } from '../../src/config/source';
import { nameAdapters } from '../../src/server/adapters';
import { assert, test } from '../support/harness';

function site(ini, cf = undefined, adapters = undefined) {
  const read = (path) => decodeSource(path, path === 'ini' ? ini : cf);
  const files = readSiteFiles({ settings: 'ini', ...(cf && { config: 'cf' }) }, read);
  const { consoles, diagnostics } = mergeConsoles({ ...files, adapters });
  return { consoles, one: consoles[0], problems: diagnostics.map(formatDiagnostic).join('\n') };
}

const lab = (more = '') =>
  `console lab { master localhost; type device; device /dev/x; baud 9600; parity even; ${more} }`;
const rules = (list) => list.map(({ name, allow }) => (allow ? name : `!${name}`)).join();

test('a section with a device is a console at 115200 8N1 that passes all bytes', () => {
  const { one, problems } = site('[console board]\ndevice = /dev/x');
  const { baud, dataBits, parity, stopBits, ixon, ixoff, crtscts } = one.line.serial;
  assert.is(problems, '');
  assert.equal([baud, dataBits, parity, stopBits], [115200, 8, 'none', 1]);
  assert.equal([ixon, ixoff, crtscts], [false, false, false]);
  assert.equal(one.rights, { write: [], watch: [], admins: true });
});

test('the keys apply to a console from another file, and to its own', () => {
  const keys = `baud = 19200\nframing = 8e2\nflow = RTS/CTS\ndtr = off\nlog = /l/&.log
    rw = bob, !eve\nro = @ops\nchar-delay = 2\nline-delay = 50ms\nondemand = yes`;
  for (const { one, problems } of [
    site(`[console lab]\n${keys}`, lab()),
    site(`[console *]\n${keys}`, lab()),
    site(`[console lab]\n${keys}\ndevice = /dev/x`),
  ]) {
    const { baud, dataBits, parity, stopBits, crtscts, ixon, dtr, rts } = one.line.serial;
    assert.is(problems, '');
    assert.equal([baud, dataBits, parity, stopBits], [19200, 8, 'even', 2]);
    assert.equal([crtscts, ixon, dtr, rts], [true, false, false, undefined]);
    assert.equal([rules(one.rights.write), rules(one.rights.watch)], ['bob,!eve', '@ops']);
    assert.equal([one.charDelayMs, one.lineDelayMs, one.onDemand], [2, 50, true]);
    assert.is(one.log.path, '/l/lab.log');
  }
});

test('a console with an endpoint has XON/XOFF only if it was asked for', () => {
  const flow = (ini, options) => {
    const { ixon, ixoff } = site(`[console lab]\n${ini}`, lab(options)).one.line.serial;
    return [ixon, ixoff].join();
  };
  assert.is(flow(''), 'true,true');
  for (const endpoint of ['tcp = 2001', 'rfc2217 = 2001', 'pty = /l']) {
    assert.is(flow(endpoint), 'false,false');
    assert.is(flow(endpoint, 'options !ixon;'), 'false,false');
    assert.is(flow(endpoint, 'options ixon;'), 'true,true');
    assert.is(flow(`${endpoint}\nflow = xonxoff`), 'true,true');
  }
});

test('a slip in a console key says what to write', () => {
  for (const [line, advice] of [
    ['framing = 8X1', 'ini:2:11: "8X1" is not a framing'],
    ['framing = 9N1', 'as in 8N1'],
    ['baud = 115,200', 'such as 9600'],
    ['flow = hardware', 'none, rtscts or xonxoff'],
    ['parity = even', 'write framing = 8E1'],
    ['char-delay = 1s', 'write milliseconds'],
    ['dtr = up', 'neither on nor off'],
    ['device = ttyUSB0', '/dev/ttyUSB0'],
    ['device = usb:', 'needs a serial number'],
    ['device = usb:*', 'as in [console usb-*]'],
    ['device = /a\ndevice = /b', 'has its line already'],
    ['tcp = 2001 raedonly', 'did you mean "readonly"?'],
    ['baud = 9600', 'add device = PATH'],
    ['exec = sh\nbaud = 9600', 'is not a serial port'],
  ])
    assert.match(site(`[console board]\n${line}`).problems, advice);
  assert.match(site('[console a*]\ndevice = /a').problems, 'a line is for one console');
});

test('a mistake never lets more people in', () => {
  for (const slip of [
    'rw = ! eve',
    'wr = !eve',
    'rw !eve',
    'rw = “!eve”',
    '[consle lab]\nrw = !eve',
  ])
    assert.equal(site(`[console lab]\n${slip}`, lab('rw *;')).one.rights.write, [], slip);
  for (const header of ['console other]', 'console other', '[console other'])
    assert.equal(site(`[console lab]\n${header}\nrw = bob`, lab()).one.rights.write, [], header);
  const clash = site('[console lab]\ndevice = /dev/y\nrw = bob\ntcp = 2001', lab());
  assert.equal([clash.one.rights.write, clash.one.endpoints], [[], []]);
  assert.match(clash.problems, 'the name "lab" is taken');
});

test("an adapter's console gets its section's keys, and then those of its own name", () => {
  const ini =
    '[console u-*]\ndevice = usb:*\nbaud = 9600\n[console u-B]\nbaud = 300\n[console u-C]';
  const adapters = ['A', 'B'].map((label) => ({ label, device: `usb:${label}:0` }));
  const { consoles, problems } = site(ini, undefined, adapters);
  assert.is(problems, '');
  assert.equal(
    consoles.map(({ name, line }) => `${name} ${line.path} ${line.serial.baud}`),
    ['u-A usb:A:0 9600', 'u-B usb:B:0 300'],
  );
});

test('adapters go by serial number where that is safe, and else by socket', () => {
  const port = (socket, serial, number = 0, index = 0) => ({
    path: `/dev/${socket}.${number}.${index}`,
    usb: { socket, serial, interface: number, port: index },
  });
  let known = [];
  const look = (...ports) =>
    (known = nameAdapters(ports, () => true, 'serial', known)).map(({ label }) => label).join(' ');
  assert.is(look(port('1-1', 'A'), port('1-1', 'A', 1), port('1-2')), 'A A-if1 1-2');
  assert.is(look(port('1-3', '../x y')), 'A A-if1 1-2 _._x_y');
  known = [];
  assert.is(look(port('1-1', 'TWIN')), 'TWIN');
  assert.is(look(port('1-1', 'TWIN'), port('1-2', 'TWIN')), '1-1 1-2');
  assert.is(look(port('1-2', 'TWIN')), '1-1 1-2');
  assert.is(look(port('1-1', 'OTHER')), '1-2 OTHER');
  known = [];
  assert.is(look(port('2-1', 'M'), port('2-1', 'M', 0, 1)), '2-1 2-1-p1');
});

test('hosts and admins are keys too, and a slip in one admits nobody new', () => {
  const access = (text) => parseIni(decodeSource('ini', text)).access;
  const hosts = (text) =>
    access(text).hosts.map(({ verdict, pattern }) => `${verdict} ${pattern.address}`);
  assert.equal(hosts('rejected = 10.0.0.9\ntrusted = 10.0.0.0/8, ::1'), [
    'rejected 10.0.0.9',
    'trusted 10.0.0.0',
    'trusted ::1',
  ]);
  assert.is(hosts('rejectd = 10.0.0.9\ntrusted = 10.0.0.0/8')[0], 'rejected 0.0.0.0');
  for (const slip of ['trustd = 10.0.0.9', 'trusted 10.0.0.9', '[console c]\ntrusted = 10.0.0.9'])
    assert.equal([access(slip).hosts, access(slip).adminsOnly], [[], false], slip);
  assert.is(access('admin = ann').adminsOnly, true);
  assert.is(access('admin = *\nadmin = ! eve'), undefined);
});

test("a task adds to a console's own, and replaces one with its key", () => {
  const cf = `task p { cmd old; } task r { cmd reset; } ${lab()}`;
  const { one, problems } = site('[console *]\ntask = p  cycle -f\ntask = 1 on', cf);
  assert.is(problems, '');
  const tasks = [...one.tasks].map(
    ([id, { command, confirm }]) => `${id} ${command.text} ${confirm}`,
  );
  assert.equal(tasks, ['p cycle -f true', 'r reset false', '1 on true']);
  for (const value of ['p', 'power cycle', 'P cycle'])
    assert.match(site(`[console lab]\ntask = ${value}`, cf).problems, 'task = p COMMAND');
});
