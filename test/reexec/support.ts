// A server that runs from an installed copy, which a test can upgrade or damage under it.
import { assert, defer } from '../support/harness';
import { installedCopy } from '../support/package';
import { gettyplex } from '../support/peers';
import { startServer } from '../support/server';

export async function startInstalled(config, { wrap = (argv) => argv, ...options } = {}) {
  const installed = installedCopy();
  const server = await startServer(config, {
    ...options,
    wrap: ([, ...args]) => wrap([installed.program, ...args]),
  });
  const ask = (...flags) => gettyplex(['reexec', '--socket', server.socket, ...flags]);
  const reexec = async (...flags) => {
    const { status, stdout, stderr } = await ask(...flags);
    assert.is(status, 0, stderr + server.text);
    return stdout;
  };
  return Object.assign(server, { installed, ask, reexec });
}

/** Has `send` called with numbered lines, until `stop` gives all that were sent. */
export function printNumbers(send) {
  let text = '';
  let count = 0;
  const timer = setInterval(() => {
    const line = `line ${++count}\r\n`;
    text += line;
    send(line);
  }, 5);
  defer(() => clearInterval(timer));
  return { stop: () => (clearInterval(timer), text) };
}
