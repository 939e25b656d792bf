// IPMI consoles through the server, against OpenIPMI's simulated BMC.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { startBmc, SIMULATOR_WORKAROUNDS, tap } from '../support/bmc';
import { assert, testWith, until } from '../support/harness';
import { privateSystem } from '../support/namespace';
import { startServer } from '../support/server';
import { attach, query } from '../support/session';

const test = testWith('ipmi_sim');
const testAsRoot = testWith('ipmi_sim', 'root', 'unshare', 'nsenter', 'ip');

const ALL_BYTES = String.fromCharCode(...Array(256).keys());
const [SOL, OPEN_SESSION, RAKP_1] = [0x01, 0x10, 0x12];
const [DEACTIVATE_PAYLOAD, CLOSE_SESSION] = [0x49, 0x3c];

/** The payloads of one type among RMCP+ packets that are not encrypted. */
const payloads = ({ requests }, type) =>
  requests.filter((packet) => packet[4] === 6 && packet[5] === type).map((p) => p.subarray(16));
const commands = (wire) => payloads(wire, 0).map((message) => message[5]);

/** `consoles` maps each name to its host and further statements. */
function serve(consoles, options = {}) {
  const blocks = Object.entries(consoles).map(
    ([name, [{ host }, more = '']]) => `console ${name} { host ${host}; ${more} }`,
  );
  const common = `default * {
    type ipmi; master 127.0.0.1; rw *; username admin; password admin-secret; logfile &.log;
    ipmiworkaround ${SIMULATOR_WORKAROUNDS};
  }`;
  return startServer([common, ...blocks].join('\n'), options);
}

const comesUp = (server, name) =>
  until(
    async () => / up /.test(await query(server, `hosts ${name}`)),
    () => `${name} to come up; the server said: ${server.text}`,
  );
const staysDown = (server, name, reason) =>
  server.said(new RegExp(`\\[${name}\\] console down: .*(${reason})`));

/** The options for a server that sees this libipmiconsole.conf. */
async function configured(settings) {
  const text = Object.entries(settings).map(([k, v]) => `libipmiconsole-context-${k} ${v}\n`);
  const system = await privateSystem({ 'etc/freeipmi/libipmiconsole.conf': text.join('') });
  return { wrap: ([program, ...args]) => system.wrap(program, args, system.dir).flat() };
}

const unshared = (kind, script) => ({
  wrap: (argv) => ['unshare', kind, 'sh', '-ec', `${script}; exec "$@"`, 'sh', ...argv],
});

test('all byte values cross both ways, and the log starts with the first real one', async () => {
  const bmc = await startBmc();
  const server = await serve({ node: [bmc] });
  await comesUp(server, 'node');
  const viewer = await attach(server, 'node');
  bmc.machine.send(`first ${ALL_BYTES} last`);
  await viewer.expect('last');
  assert.is(viewer.output(), `first ${ALL_BYTES} last`);
  const log = await server.fileShows('node.log', 'last');
  assert.is(log.replace(/^\[-- Console up.*\r\n/, ''), `first ${ALL_BYTES} last`);
  viewer.type(`${ALL_BYTES} typed`);
  assert.is(await bmc.machine.expect(' typed'), `${ALL_BYTES} typed`);
});

test('a break follows what was typed before it', async () => {
  const wire = await tap(await startBmc());
  const server = await serve({ node: [wire, 'ipmiciphersuite 1;'] });
  await comesUp(server, 'node');
  (await attach(server, 'node')).type('before\x05cl0after');
  const sent = () => {
    const packets = new Map(payloads(wire, SOL).map((packet) => [packet[0], packet]));
    return [...packets.values()].map((p) => (p[3] & 0x10 ? '<break>' : p.subarray(4))).join('');
  };
  await until(() => sent().includes('after'));
  assert.is(sent(), 'before<break>after');
});

test('username and password are what the BMC checks, and the password never shows [keywords: username, password]', async () => {
  const [right, other] = [await startBmc(), await startBmc()];
  const server = await serve(
    {
      right: [right, 'username operator; password operator-secret; ipmiprivlevel operator;'],
      stranger: [other, 'username nobody;'],
      guesser: [other, 'password wrong-secret;'],
      overlong: [other, 'password an-endless-secret-of-too-many-bytes;'],
    },
    { args: ['-v'] },
  );
  await comesUp(server, 'right');
  await staysDown(server, 'stranger', 'username invalid');
  await staysDown(server, 'guesser', 'password invalid');
  await staysDown(server, 'overlong', 'password can have at most 20 bytes');
  const shown = [await query(server, 'info'), await query(server, 'examine'), server.text];
  assert.not.match(shown + readFileSync(`/proc/${server.pid}/cmdline`, 'utf8'), 'secret');
});

test("ipmikg must be the BMC's key [keywords: ipmikg]", async () => {
  const key = 'sixteen-byte-key';
  const [right, other] = [await startBmc({ key }), await startBmc({ key })];
  const server = await serve({
    right: [right, String.raw`ipmikg "sixteen\055byte-key";`],
    wrong: [other, 'ipmikg "some other key";'],
    keyless: [other],
  });
  await comesUp(server, 'right');
  await staysDown(server, 'wrong', 'k_g invalid');
  await staysDown(server, 'keyless', 'k_g invalid');
});

test('ipmiprivlevel is the role asked of the BMC [keywords: ipmiprivlevel]', async () => {
  const bmc = await startBmc();
  const wires = [await tap(bmc), await tap(bmc), await tap(bmc)];
  await serve({
    user: [wires[0], 'ipmiprivlevel user;'],
    operator: [wires[1], 'ipmiprivlevel operator;'],
    usual: [wires[2]],
  });
  const asked = wires.map(async (wire) => (await until(() => payloads(wire, RAKP_1)[0]))[24] & 0xf);
  assert.equal(await Promise.all(asked), [2, 3, 4]);
});

test('ipmiciphersuite picks the algorithms, and by default typing is encrypted [keywords: ipmiciphersuite]', async () => {
  const bmcs = [await startBmc(), await startBmc()];
  const [plain, usual] = [await tap(bmcs[0]), await tap(bmcs[1])];
  const server = await serve({
    plain: [plain, 'ipmiciphersuite 2;'],
    usual: [usual],
    unknown: [usual, 'ipmiciphersuite 99;'],
  });
  for (const [at, name] of ['plain', 'usual'].entries()) {
    await comesUp(server, name);
    (await attach(server, name)).type('in clear');
    await bmcs[at].machine.expect('in clear');
  }
  const algorithms = (wire) => [12, 20, 28].map((at) => payloads(wire, OPEN_SESSION)[0][at]);
  assert.equal(algorithms(plain), [1, 1, 0]);
  assert.equal(algorithms(usual), [1, 1, 1]);
  assert.ok(Buffer.concat(plain.requests).includes('in clear'));
  assert.not.ok(Buffer.concat(usual.requests).includes('in clear'));
  await staysDown(server, 'unknown', 'no cipher suite 99');
});

test('ipmiworkaround decides whether a faulty BMC can be used [keywords: ipmiworkaround, impiworkaround]', async () => {
  const [right, other] = [await startBmc(), await startBmc()];
  const server = await serve({
    with: [right, `impiworkaround ${SIMULATOR_WORKAROUNDS};`],
    without: [other, `ipmiworkaround ${SIMULATOR_WORKAROUNDS},!privilege;`],
  });
  await comesUp(server, 'with');
  await staysDown(server, 'without', 'privilege level cannot be obtained');
});

testAsRoot(
  "the default workaround is libipmiconsole.conf's, and an empty list is none",
  async () => {
    const [right, other] = [await startBmc(), await startBmc()];
    const server = await serve(
      { usual: [right, 'ipmiworkaround default;'], none: [other, 'ipmiworkaround "";'] },
      await configured({ 'workaround-flags': 'opensesspriv solchannelsupport solpayloadsize' }),
    );
    await comesUp(server, 'usual');
    await staysDown(server, 'none', 'privilege level cannot be obtained');
  },
);

testAsRoot('packet-sequence renumbers input that the BMC will not acknowledge', async () => {
  const request = (packet) => (packet[5] === SOL && packet[16] === 1 ? undefined : packet);
  const bmc = await startBmc();
  const [on, off] = [await tap(bmc, { request }), await tap(await startBmc(), { request })];
  const server = await serve(
    {
      on: [on, `ipmiciphersuite 1; ipmiworkaround ${SIMULATOR_WORKAROUNDS},packet-sequence;`],
      off: [off, 'ipmiciphersuite 1;'],
    },
    await configured({ 'maximum-retransmission-count': 3, 'retransmission-timeout-len': 200 }),
  );
  for (const name of ['on', 'off']) {
    await comesUp(server, name);
    (await attach(server, name)).type('stuck');
  }
  await bmc.machine.expect('stuck');
  await staysDown(server, 'off', 'stolen|retransmissions');
});

test('closing delivers the last input, signs off and leaves no descriptor', async () => {
  const wire = await tap(await startBmc());
  const server = await serve({ node: [wire, 'ipmiciphersuite 1;'] });
  await comesUp(server, 'node');
  const viewer = await attach(server, 'node');
  const descriptors = () => readdirSync(`/proc/${server.pid}/fd`).length;
  const before = descriptors();
  for (const round of [1, 2, 3]) {
    viewer.type(`round ${round}\x05cd`);
    await viewer.expect('line down');
    await until(() => commands(wire).at(-1) === CLOSE_SESSION);
    assert.ok(payloads(wire, SOL).some((packet) => packet.includes(`round ${round}`)));
    viewer.escape('o');
    await comesUp(server, 'node');
  }
  await until(() => descriptors() <= before);

  assert.is(await server.stop(), 0);
  assert.equal([...new Set(commands(wire))].slice(-2), [DEACTIVATE_PAYLOAD, CLOSE_SESSION]);
  assert.is(commands(wire).at(-1), CLOSE_SESSION);
});

testAsRoot('the console comes back after the BMC does, with its viewer attached', async () => {
  const bmc = await startBmc();
  const impatient = await configured({
    'session-timeout-len': 3000,
    'keepalive-timeout-len': 500,
    'retransmission-timeout-len': 250,
    'retransmission-keepalive-timeout-len': 250,
  });
  const server = await serve({ node: [bmc] }, impatient);
  await comesUp(server, 'node');
  const viewer = await attach(server, 'node');
  await bmc.stop();
  await viewer.expect(/console is down: 127\.0\.0\.1:\d+: session timeout/);
  await bmc.start();
  await viewer.expect('console is up');
  bmc.machine.send('back again');
  await viewer.expect('back again');
});

test('BMCs that do not answer take no threads and delay no other console', async () => {
  const bmc = await startBmc({ address: '::1' });
  const silent = await tap(bmc, { request: () => undefined });
  const dead = Array.from({ length: 100 }, (_, index) => [`dead${index}`, [silent]]);
  const server = await serve(
    { ...Object.fromEntries(dead), node: [bmc], far: [{ host: '127.0.0.1:40000' }] },
    { env: { UV_THREADPOOL_SIZE: '4' } },
  );
  await comesUp(server, 'node');
  await staysDown(server, 'far', 'port above 32767');
  assert.ok(readdirSync(`/proc/${server.pid}/task`).length < 20);
  assert.is(await server.stop(), 0);
});

testAsRoot(
  "with no address of the BMC's family yet, the server keeps its descriptor 0",
  async () => {
    const onlyIpv4 = unshared('--net', 'ip link set lo up; ip address add 127.0.0.2/8 dev lo');
    const server = await serve({ node: [{ host: '::1' }] }, onlyIpv4);
    await staysDown(server, 'node', 'hostname invalid');
    assert.ok(readdirSync(`/proc/${server.pid}/fd`).includes('0'));
    assert.match(await query(server, 'hosts node'), 'down');
    assert.is(await server.stop(), 0);
  },
);

testAsRoot('without the library the console names the package, and the server runs', async () => {
  const [, path] = /=> (\S+libipmiconsole\S+)/.exec(execSync('/sbin/ldconfig -p').toString());
  const hidden = `mount -n --bind /dev/null ${realpathSync(path)}`;
  const server = await serve({ node: [{ host: '127.0.0.1' }] }, unshared('--mount', hidden));
  await staysDown(server, 'node', 'install libipmiconsole2');
});
