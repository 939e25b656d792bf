// The console protocol spoken raw, for tests that need a viewer and no client program.
import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { dial, overSocket } from './peers';

/** The escape, as in `session.send(`${ESC}f`)`. */
export const ESC = '\x05c';

const ANONYMOUS = { ciphers: 'ALL:aNULL:!eNULL:@SECLEVEL=0', rejectUnauthorized: false };

/**
 * A greeted connection, with `ask(line)`, which gives the next line of reply without its end.
 * `target` is a server (then its Unix socket is used), a socket path, a port, or { host, port }.
 * TCP starts TLS unless `tls` is false; an object there adds to the TLS options.
 */
export async function greeted(target, { tls = true } = {}) {
  const where = target.socket ?? target;
  let peer = await dial(where);
  await peer.expect('ok\r\n');
  if (tls && typeof where !== 'string') {
    peer.send('ssl\r\n');
    await peer.expect('ok\r\n');
    peer.socket.removeAllListeners('data');
    const secure = connectTls({ socket: peer.socket, ...ANONYMOUS, ...tls });
    await once(secure, 'secureConnect');
    peer = overSocket(secure);
  }
  const ask = async (line) => {
    peer.send(`${line}\r\n`);
    return (await peer.expect('\r\n')).slice(0, -2);
  };
  return Object.assign(peer, { ask });
}

/** A connection that has logged in. Root and the server's own user may give any name on the socket. */
export async function logIn(target, { user = 'operator', password = undefined, tls = true } = {}) {
  const peer = await greeted(target, { tls });
  let reply = await peer.ask(`login ${user}`);
  if (reply.startsWith('passwd?') && password !== undefined) reply = await peer.ask(password);
  if (reply !== 'ok') throw new Error(`login ${user}: ${reply}`);
  return peer;
}

/** The whole reply to one command, such as `info` or `hosts NAME`. */
export async function query(target, command, options = {}) {
  const peer = await logIn(target, options);
  peer.send(`${command}\r\nexit\r\n`);
  return (await peer.expect(/goodbye\r\n$/)).slice(0, -'goodbye\r\n'.length);
}

/**
 * A viewer of a console, with output flowing. `granted` is `[attached]` or `[spy]`, and `text` starts
 * after the handshake. `send` and `text` are the wire, on which 0xFF is doubled; `type` and `output()`
 * are the bytes themselves. `escape('f')` sends ^Ecf. The stock server's port redirect is followed.
 */
export async function attach(target, name, { spy = false, ...options } = {}) {
  const peer = await logIn(target, options);
  const granted = await peer.ask(`call ${name}`);
  if (/^\d+$/.test(granted)) return attach(Number(granted), name, { spy, ...options });
  if (!granted.startsWith('[')) throw new Error(`call ${name}: ${granted}`);
  peer.send(`${ESC}=${spy ? `${ESC}s` : ''}${ESC};`);
  await peer.expect('[connected]\r\n');
  const { socket } = peer;
  const early = peer.text.slice(peer.text.indexOf('[connected]\r\n') + '[connected]\r\n'.length);
  socket.removeAllListeners('data');
  const viewer = overSocket(socket);
  viewer.text = early;
  const latin1 = (data) => (typeof data === 'string' ? data : data.toString('latin1'));
  return Object.assign(viewer, {
    granted,
    type: (data) => viewer.send(latin1(data).replaceAll('\xff', '\xff\xff')),
    output: () => viewer.text.replaceAll('\xff\xff', '\xff'),
    escape: (keys) => viewer.send(ESC + keys),
  });
}
