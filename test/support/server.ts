// Our own server, started as its users start it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, defer, GETTYPLEX, tempDir, until } from './harness';
import { freePort, start } from './peers';

export { OPEN_SITE } from './stock';

/**
 * Starts `gettyplex serve` in a folder of its own, with a loopback port and a Unix socket, and waits
 * until it is ready. `config` is conserver.cf, a function of the folder, or undefined for none.
 * `files` are put in the folder, and relative paths in `args` and in files lead there.
 * `wrap` turns the command line into another, such as one that runs it in a namespace.
 */
export async function startServer(
  config,
  {
    args = [],
    files = {},
    host = '127.0.0.1',
    port = 0,
    env = {},
    wrap = (argv) => argv,
    dir = undefined,
  } = {},
) {
  dir ??= tempDir({ 'conserver.passwd': '', ...files });
  const path = join(dir, 'conserver.cf');
  const socket = join(dir, 'socket');
  const write = (text) => writeFileSync(path, typeof text === 'function' ? text(dir) : text);
  if (config !== undefined) write(config);
  port ||= await freePort();
  const flags = ['-P', 'conserver.passwd', '-M', host, '-p', String(port), '--socket', socket];
  const argv = wrap([
    GETTYPLEX,
    'serve',
    ...(config === undefined ? [] : ['-C', path]),
    ...flags,
    ...args,
  ]);
  let output = () => '';
  defer(() => assert.not.match(output(), 'internal error'));
  // One pipe for both outputs keeps the server's messages in their order.
  const server = start('sh', ['-c', 'exec "$@" 2>&1', 'sh', ...argv], {
    cwd: dir,
    env: { ...process.env, ...env },
  });
  output = () => server.text;
  await server.expect(' ready; ');

  const read = (name) => {
    try {
      return readFileSync(join(dir, name), 'latin1');
    } catch {
      return '';
    }
  };
  const has = (text, wanted) =>
    typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);
  return Object.assign(server, {
    dir,
    path,
    host,
    port,
    socket,
    /** A file of the folder as Latin-1; empty if it is not there. */
    read,
    /** Waits until a file of the folder holds a string or pattern, and gives the file. */
    async fileShows(name, wanted) {
      await until(
        () => has(read(name), wanted),
        () =>
          `${wanted} in ${name}, which ends ${JSON.stringify(read(name).slice(-500))}; the server said: ${server.text}`,
      );
      return read(name);
    },
    /** Waits until the server has said it, at any time since its start. */
    said: (wanted) =>
      until(
        () => has(server.text, wanted),
        () => `${wanted} from the server, which said: ${server.text}`,
      ),
    /** Sends SIGHUP, after replacing conserver.cf if a text is given. Gives what the server said. */
    async reload(text = undefined) {
      if (text !== undefined) write(text);
      server.child.kill('SIGHUP');
      return server.expect(/(reloaded|reload refused).*\n/);
    },
    async stop(signal = 'SIGTERM') {
      server.child.kill(signal);
      return server.exited;
    },
  });
}
