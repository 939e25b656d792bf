// The one client that every server is measured with: conserver's protocol in clear, or raw TCP.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../test/support/harness';

const shared = Buffer.allocUnsafe(256 * 1024);
const PATIENCE_MS = 120_000;

export async function open(port) {
  const link = { onData: (bytes) => void bytes, socket: undefined };
  const callback = (count) => void link.onData(shared.subarray(0, count));
  link.socket = connect({
    host: '127.0.0.1',
    port,
    noDelay: true,
    onread: { buffer: shared, callback },
  });
  link.socket.on('error', () => {});
  await once(link.socket, 'connect');
  defer(() => link.socket.destroy());
  return link;
}

function ask(link, text) {
  return new Promise((resolve, reject) => {
    let reply = '';
    const closed = () => reject(new Error(`closed after ${JSON.stringify(text)}`));
    link.socket.once('close', closed);
    link.onData = (bytes) => {
      reply += bytes.toString('latin1');
      if (!reply.endsWith('\n')) return;
      link.socket.off('close', closed);
      resolve(reply.trim());
    };
    if (text) link.socket.write(text);
  });
}

/** Follows a redirect to a group's port, and fails unless the console is up. */
export async function attach(port, name) {
  const link = await open(port);
  await ask(link, '');
  await ask(link, 'login bench\r\n');
  const reply = await ask(link, `call ${name}\r\n`);
  const state = reply.startsWith('[') ? await ask(link, '\x05c=') : reply;
  if (state === '[up]') {
    await ask(link, '\x05c;');
    return link;
  }
  link.socket.destroy();
  if (/^\d+$/.test(reply)) return attach(Number(reply), name);
  throw new Error(`${name}: ${state}`);
}

export async function whenAnswering(attempt) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(5)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
