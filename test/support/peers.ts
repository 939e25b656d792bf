// The other ends that tests talk through: programs on ptys or pipes, and sockets.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { connect, createServer } from 'node:net';
import { defer, GETTYPLEX, PATIENCE_MS } from './harness';

/** Gathers what an end says, as Latin-1 so that every byte is one character. */
export class Transcript extends EventEmitter {
  text = '';
  ended = false;
  #seen = 0;

  add(bytes) {
    this.text += Buffer.from(bytes).toString('latin1');
    this.emit('change');
  }

  end() {
    this.ended = true;
    this.emit('change');
  }

  /** Waits for a string or pattern after the previous match; gives all text up to its end. */
  async expect(wanted) {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      const rest = this.text.slice(this.#seen);
      const index = typeof wanted === 'string' ? rest.indexOf(wanted) : rest.search(wanted);
      if (index >= 0) {
        const end = index + (typeof wanted === 'string' ? wanted : wanted.exec(rest)[0]).length;
        this.#seen += end;
        return rest.slice(0, end);
      }
      if (this.ended || Date.now() >= deadline) {
        const got = JSON.stringify(rest.slice(-2000));
        const what = typeof wanted === 'string' ? JSON.stringify(wanted) : wanted;
        throw new Error(
          `expected ${what} before the ${this.ended ? 'end' : 'timeout'}, got ${got}`,
        );
      }
      await new Promise((resolve) => {
        const wake = () => {
          clearTimeout(timer);
          this.off('change', wake);
          resolve();
        };
        const timer = setTimeout(wake, deadline - Date.now());
        this.on('change', wake);
      });
    }
  }
}

const toBytes = (data) => (typeof data === 'string' ? Buffer.from(data, 'latin1') : data);

/** Ends a process that a test left running: politely, then not. */
function stopLater(pid, exited) {
  let gone = false;
  exited.then(() => (gone = true));
  const signal = (name) => {
    try {
      if (!gone) process.kill(pid, name);
    } catch {
      // It ended in the meantime.
    }
  };
  defer(async () => {
    signal('SIGTERM');
    signal('SIGCONT');
    const timer = setTimeout(signal, 5000, 'SIGKILL');
    await exited;
    clearTimeout(timer);
  });
}

/** A program on pipes. The transcript has both outputs; `exited` gives the status or signal. */
export function start(program, args = [], options = {}) {
  const child = spawn(program, args, options);
  const peer = Object.assign(new Transcript(), {
    child,
    pid: child.pid,
    stdout: '',
    stderr: '',
    send: (data) => child.stdin.write(toBytes(data)),
    exited: new Promise((resolve) => child.on('close', (code, signal) => resolve(code ?? signal))),
  });
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (bytes) => {
      peer[name] += bytes;
      peer.add(bytes);
    });
  }
  child.stdin?.on('error', () => {});
  child.on('error', (error) => peer.add(error.message));
  peer.exited.then(() => peer.end());
  stopLater(child.pid, peer.exited);
  return peer;
}

/** Runs a program to its end. */
export async function run(program, args = [], { input = '', ...options } = {}) {
  const peer = start(program, args, options);
  peer.child.stdin?.end(toBytes(input));
  return { status: await peer.exited, stdout: peer.stdout, stderr: peer.stderr };
}

export const gettyplex = (args, options) => run(GETTYPLEX, args, options);

// Loaded on first use, because many test files need no terminal.
// eslint-disable-next-line @typescript-eslint/no-require-imports
const nodePty = () => require('node-pty');

/** A program on a terminal of its own. `exited` gives the status, or minus the signal's number. */
export function startOnPty(program, args = [], options = {}) {
  const terminal = nodePty().spawn(program, args, {
    cols: 100,
    rows: 30,
    encoding: null,
    ...options,
  });
  const peer = Object.assign(new Transcript(), {
    terminal,
    pid: terminal.pid,
    path: terminal.ptsName,
    send: (data) => terminal.write(toBytes(data)),
    exited: new Promise((resolve) =>
      terminal.onExit(({ exitCode, signal }) => resolve(signal ? -signal : exitCode)),
    ),
  });
  terminal.onData((bytes) => peer.add(bytes));
  peer.exited.then(() => peer.end());
  stopLater(terminal.pid, peer.exited);
  return peer;
}

/** A connection to a loopback port or a socket path. */
export async function dial(target) {
  const socket = connect(typeof target === 'number' ? { host: '127.0.0.1', port: target } : target);
  await once(socket, 'connect');
  return overSocket(socket);
}

export function overSocket(socket) {
  const peer = Object.assign(new Transcript(), {
    socket,
    send: (data) => socket.write(toBytes(data)),
    closed: new Promise((resolve) => socket.on('close', resolve)),
  });
  socket.on('data', (bytes) => peer.add(bytes));
  socket.on('error', () => {});
  socket.on('close', () => peer.end());
  defer(() => socket.destroy());
  return peer;
}

/**
 * A loopback port that nothing listens on. It lies below the range that the kernel hands out, and
 * an abstract socket reserves it against other test processes until this test ends.
 */
export async function freePort() {
  const listens = (server, target) =>
    once(server.listen(target), 'listening').then(
      () => true,
      () => false,
    );
  for (;;) {
    const port = 12000 + Math.floor(Math.random() * 18000);
    const [claim, probe] = [createServer().unref(), createServer()];
    if (!(await listens(claim, { path: `\0gettyplex-test-port-${port}` }))) continue;
    defer(() => claim.close());
    if (!(await listens(probe, { host: '127.0.0.1', port }))) continue;
    await new Promise((resolve) => probe.close(resolve));
    return port;
  }
}
