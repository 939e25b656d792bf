// A BMC on loopback: OpenIPMI's ipmi_sim, with the test playing the machine behind its serial port.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { defer, tempDir, until, which } from './harness';
import { freePort, start, Transcript } from './peers';

/** ipmi_sim strays from the standard in each of these. */
// prettier-ignore
export const SIMULATOR_WORKAROUNDS = [
  'privilege', 'channel-payload', 'activation-status', 'ignore-payload-size', 'ignore-port', 'auth-capabilites',
];

const lanConfig = ({ address, port, serialPort, key }) => `
name "bmc"
set_working_mc 0x20
startlan 1
  addr ${address} ${port}
  priv_limit admin
  allowed_auths_callback none md5
  allowed_auths_user none md5
  allowed_auths_operator none md5
  allowed_auths_admin none md5
  guid 00112233445566778899aabbccddeeff
  ${key ? `bmc_key "${key}"` : ''}
endlan
sol "tcp:127.0.0.1:${serialPort}" 115200
user 2 true "admin" "admin-secret" admin 10 none md5
user 3 true "operator" "operator-secret" operator 10 none md5
`;

const same = (packet) => packet;

const COMMANDS = `
mc_setbmc 0x20
mc_add 0x20 0 no-device-sdrs 0x23 9 8 0x9f 0x1291 0xf02
mc_enable 0x20
`;

/** The machine's side of the serial port. It is plain TCP: over telnet, ipmi_sim loses 0xFF. */
async function serialPort() {
  const machine = new Transcript();
  let socket;
  const server = createServer((accepted) => {
    socket = accepted.on('error', () => {}).setNoDelay(true);
    socket.on('data', (bytes) => machine.add(bytes));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => (socket?.destroy(), server.close()));
  return Object.assign(machine, {
    port: server.address().port,
    isConnected: () => socket && !socket.destroyed,
    send: (text) => socket.write(Buffer.from(text, 'latin1')),
  });
}

/** `host` is for conserver.cf. `stop` and `start` take the BMC away and bring it back. */
export async function startBmc({ key = undefined, address = '127.0.0.1' } = {}) {
  const [machine, port] = [await serialPort(), await freePort()];
  const dir = tempDir({
    'lan.conf': lanConfig({ address, port, serialPort: machine.port, key }),
    commands: COMMANDS,
  });
  let simulator;
  const bmc = {
    machine,
    port,
    host: `${address.includes(':') ? `[${address}]` : address}:${port}`,
    async start() {
      const args = ['-n', '-c', 'lan.conf', '-f', 'commands', '-s', dir];
      simulator = start(which('ipmi_sim'), args, { cwd: dir });
      await until(machine.isConnected, () => `ipmi_sim, which said: ${simulator.text}`);
    },
    async stop() {
      simulator.child.kill('SIGKILL');
      await simulator.exited;
    },
  };
  await bmc.start();
  return bmc;
}

/**
 * Stands between a client and the BMC, on another loopback address: FreeIPMI insists on the port
 * that the BMC names. `requests` gathers what the client sends; `reply` and `request` may change a
 * packet, or drop it by giving nothing.
 */
export async function tap(bmc, { reply = same, request = same, port = bmc.port } = {}) {
  const address = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  const socket = createSocket('udp4');
  const requests = [];
  let client;
  socket.on('message', (packet, from) => {
    const fromBmc = from.port === bmc.port;
    if (!fromBmc) requests.push(Buffer.from(packet));
    if (!fromBmc) client = from;
    const passed = fromBmc ? reply(packet) : request(packet);
    const to = fromBmc ? client : { address: '127.0.0.1', port: bmc.port };
    if (passed) socket.send(passed, to.port, to.address);
  });
  await once(socket.bind(port, address), 'listening');
  defer(() => socket.close());
  return { address, host: `${address}:${port}`, requests };
}
