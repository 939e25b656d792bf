// Each IPMI workaround against a BMC with the fault that it is for, and the pacing of input.
import { openIpmi } from '../../src/lines/ipmi';
import { startBmc, SIMULATOR_WORKAROUNDS, tap } from '../support/bmc';
import { assert, defer, testWith, until } from '../support/harness';

const test = testWith('ipmi_sim');

const [MESSAGE, SOL, RAKP_1, RAKP_2, RAKP_4] = [0x00, 0x01, 0x12, 0x13, 0x15];
const [PAYLOAD_SUPPORT, ACTIVATION_STATUS, ACTIVATE, DEACTIVATE] = [0x4e, 0x4a, 0x48, 0x49];
const ofType = (type) => (packet) => packet[4] === 6 && packet[5] === type;
const command = (code) => (packet) => ofType(MESSAGE)(packet) && packet[21] === code;
const when = (applies, change) => (packet) => (applies(packet) ? change(packet) : packet);

/** Gives an RMCP+ packet zeroes after its payload. */
const lengthen = (count) => (packet) => {
  const longer = Buffer.concat([packet, Buffer.alloc(count)]);
  longer.writeUInt16LE(packet.readUInt16LE(14) + count, 14);
  return longer;
};

/**
 * Starts to open a line with the workaround on or off, through a tap with these `faults`. Cipher
 * suite 1 neither signs nor encrypts packets. `outcome()` gives "up", or why not.
 */
async function tryLine(workaround, on, options = {}) {
  const { cipherSuite = 1, host = 'host', besides = SIMULATOR_WORKAROUNDS, ...faults } = options;
  const bmc = await startBmc();
  const wire = await tap(bmc, faults);
  const others = besides.filter((name) => name !== workaround);
  const spec = {
    host: wire[host],
    username: 'admin',
    password: 'admin-secret',
    key: Buffer.alloc(0),
    privilege: 'admin',
    cipherSuite,
    workarounds: on ? [...others, workaround] : others,
  };
  const stop = new AbortController();
  const events = { data() {}, drain() {}, closed() {} };
  const opened = openIpmi(spec, { signal: stop.signal, events });
  const outcome = opened.then(
    () => 'up',
    (error) => error.message,
  );
  defer(async () => {
    stop.abort();
    if ((await outcome) === 'up') await (await opened).close();
  });
  const sent = (wanted) => wire.requests.filter(wanted);
  return { bmc, sent, line: () => opened, outcome: () => outcome };
}

const withAndWithout = async (workaround, options) => [
  await tryLine(workaround, true, options),
  await tryLine(workaround, false, options),
];

function mends(workaround, failure, options = {}) {
  test(`${workaround} mends "${failure}"`, async () => {
    const [on, off] = await withAndWithout(workaround, options);
    assert.is(await on.outcome(), 'up');
    assert.match(await off.outcome(), failure);
  });
}

/** Changes a byte of a message, and its checksum to match. */
function withByte(packet, at, value) {
  packet[packet.length - 1] += packet[at] - value;
  return packet.fill(value, at, at + 1);
}

const denyNamedUsers = (packet) => (packet[4] === 0 ? withByte(packet, 23, 0) : packet);

mends('privilege', 'privilege level cannot be obtained');
mends('sun-session', 'privilege level cannot be obtained', {
  besides: SIMULATOR_WORKAROUNDS.filter((name) => name !== 'privilege'),
});
mends('ignore-payload-size', 'BMC Implementation');
mends('auth-capabilites', 'username invalid', { reply: denyNamedUsers });
mends('supermicro-session', 'password invalid', { reply: when(ofType(RAKP_2), lengthen(1)) });
mends('integrity', 'k_g invalid', { cipherSuite: 0, reply: when(ofType(RAKP_4), lengthen(12)) });

// FreeIPMI heeds it only without channel-payload, so the tap turns the question that ipmi_sim cannot
// answer into one that it can, and the answer into "serial-over-LAN is supported".
test('activation-status leaves its question out', async () => {
  const turned = new Set();
  const request = when(command(PAYLOAD_SUPPORT), (packet) => {
    turned.add(packet[20]);
    return withByte(withByte(packet, 21, ACTIVATION_STATUS), 22, 1);
  });
  const reply = when(
    (packet) => command(ACTIVATION_STATUS)(packet) && turned.has(packet[20]),
    (packet) => withByte(withByte(lengthen(5)(packet), 21, PAYLOAD_SUPPORT), 23, 0b11),
  );
  const besides = SIMULATOR_WORKAROUNDS.filter((name) => name !== 'channel-payload');
  for (const on of [true, false]) {
    turned.clear();
    const { outcome, sent } = await tryLine('activation-status', on, { besides, request, reply });
    assert.is(await outcome(), 'up');
    assert.is(sent(command(ACTIVATION_STATUS)).length === 0, on);
  }
});

test('channel-payload leaves out a question that the BMC cannot answer', async () => {
  const [on, off] = await withAndWithout('channel-payload');
  await until(() => off.sent(command(PAYLOAD_SUPPORT)).length > 0);
  assert.is(await on.outcome(), 'up');
  assert.equal(on.sent(command(PAYLOAD_SUPPORT)), []);
});

async function firstRequests(workaround, wanted) {
  const lines = await withAndWithout(workaround);
  return Promise.all(lines.map(({ sent }) => until(() => sent(wanted)[0])));
}

test('intel-session pads the user name', async () => {
  const [on, off] = await firstRequests('intel-session', ofType(RAKP_1));
  assert.equal([on[43], off[43]], [16, 'admin'.length]);
});

test('serial-alerts has alerts deferred instead of failed', async () => {
  const [on, off] = await firstRequests('serial-alerts', command(ACTIVATE));
  assert.equal([on[24] & 0xc, off[24] & 0xc], [4, 0]);
});

test('checksum accepts replies whose checksum is wrong', async () => {
  const spoil = (packet) => packet.fill(packet.at(-1) ^ 1, packet.length - 1);
  const [on, off] = await withAndWithout('checksum', { reply: when(command(ACTIVATE), spoil) });
  assert.is(await on.outcome(), 'up');
  await until(() => off.sent(command(ACTIVATE)).length > 1);
});

testWith('ipmi_sim', 'root')(
  'ignore-port stays on port 623 when the BMC names another',
  async () => {
    const [on, off] = await withAndWithout('ignore-port', { port: 623, host: 'address' });
    assert.is(await on.outcome(), 'up');
    await until(() => off.sent(command(DEACTIVATE)).length > 0);
  },
);

test('a paste larger than FreeIPMI can hold waits for a slow BMC, and arrives in order', async () => {
  let deaf = true;
  const { bmc, sent, line } = await tryLine('privilege', true, {
    request: when(ofType(SOL), (packet) => (deaf ? undefined : packet)),
  });
  const paste = Array.from({ length: 10_000 }, (_, count) => count).join(' ');
  assert.is((await line()).write(Buffer.from(paste)), false);
  await until(() => sent(ofType(SOL)).length > 1);
  deaf = false;
  await bmc.machine.expect(paste.slice(0, 3000));
  assert.ok(paste.startsWith(bmc.machine.text));
});
