// The kernel's own 9P client, on a console that is a real UART.
import { assert } from '../support/harness';
import { ACCOUNTS } from '../support/namespace';
import {
  afterwards,
  attempt,
  cable,
  eventually,
  onTerminal,
  quote,
  scenario,
  sh,
  writeFiles,
} from './guest';

const CONSOLEDB =
  'console=alpha dev=/dev/ttyS2 uid=root uid=operator\nconsole=room dev=/dev/null uid=root\n';
const POINT = '/mnt/consoles';
const ALPHA = `${POINT}/alpha`;

const as = (user, script) =>
  attempt(`setpriv --reuid ${ACCOUNTS[user].uid} sh -c ${quote(script)}`);
const stop = (pid, signal = 'TERM') =>
  `kill -${signal} ${pid}; while [ -e /proc/${pid}/fd/0 ]; do sleep 0.1; done`;

/** Runs until the scenario is over, with its output in /tmp/NAME. Gives the process id. */
async function background(name, command) {
  const pid = await sh(`${command} >/tmp/${name} 2>&1 & echo $!`);
  afterwards(`${stop(pid)}; rm -f /tmp/${name}`);
  return pid;
}

async function withMount(options, source, body) {
  await sh(`mkdir -p ${POINT}; mount -t 9p -o ${options} ${source} ${POINT}`);
  try {
    await body();
  } finally {
    await sh(`umount --lazy ${POINT}`);
  }
}

/** What a user does with the files. `line` is the far end of the UART. */
async function useFiles(line, speed) {
  const listing = await sh(`ls -l ${POINT} | sed -E 's/ .* 0 .* / /'`);
  assert.is(
    listing,
    'total 0\n-rw-rw-rw- alpha\n-rw-rw-rw- alphactl\n-r--r--r-- alphastat\n-rw-rw-rw- room',
  );

  const terminal = await onTerminal(
    `stty -opost; trap : INT; cat ${ALPHA}; echo cat ended; read _`,
  );
  await terminal.expect('[+root]\n');
  for (const piece of ['login: ', 'x', 'y'.repeat(3000)]) {
    line.send(piece);
    assert.is(await terminal.expect(piece), piece);
  }
  await sh(`for _ in $(seq 10); do : >${ALPHA}; done; echo typed >${ALPHA}; echo again >>${ALPHA}`);
  await line.expect('typed\nagain\n');
  await terminal.expect('[+root, root]\n[-root, root]\n');
  terminal.send('\x03');
  await terminal.expect('cat ended');
  assert.is(await sh(`head -n 1 ${ALPHA}`), '[+root]');
  assert.is(await sh(`read -r first <${ALPHA}; echo "$first"`), '[+root]');

  await sh(`echo b${speed} l7 pe >${ALPHA}ctl`);
  assert.match(
    await sh('stty -a -F /dev/ttyS2'),
    new RegExp(`speed ${speed} .*[^-]parenb .*cs7`, 's'),
  );
  assert.match(
    await sh(`cat ${ALPHA}stat`),
    `b${speed} c0 d1 e0 l7 m0 pe r1 s1 x0\ndev(/dev/ttyS2) cts dsr dcd`,
  );
  await sh(`echo l8 pn d0 r0 k50 >${ALPHA}ctl`);
  assert.match(await sh(`cat ${ALPHA}stat; echo d1 r1 >${ALPHA}ctl`), 'd0 e0 l8 m0 pn r0');

  // Later kernels turn every failed write into EIO.
  assert.match(
    (await attempt(`/bin/echo l9 >${ALPHA}ctl`)).output,
    /Invalid argument|Input\/output/,
  );
  assert.match((await attempt(`cat ${POINT}/missing`)).output, 'No such file');
  for (const change of [`rm ${ALPHA}`, `touch ${POINT}/new`, `chmod 600 ${ALPHA}`])
    assert.match((await attempt(change)).output, 'Permission denied');
}

scenario('the kernel mounts both dialects, and cat streams', async () => {
  console.log(`note: Linux ${await sh('uname -r')}`);
  await writeFiles({ '/tmp/consoledb': CONSOLEDB });
  await background('server', 'gettyplex serve --consoledb /tmp/consoledb --9p 564');
  await eventually('grep -q " ready; " /tmp/server');
  const line = await cable('ttyS2');

  await withMount('trans=tcp', '127.0.0.1', () => useFiles(line, 19200));
  await withMount('trans=tcp,version=9p2000,uname=root', '127.0.0.1', () => useFiles(line, 38400));
  assert.not.match(await sh('cat /tmp/server'), /error|hanging up/i);
});

scenario(
  'consolefs -m mounts for each user, and clog on the mount outlasts a restart',
  async () => {
    await writeFiles({ '/tmp/consoledb': CONSOLEDB });
    afterwards('rm -f /tmp/consolefs /tmp/log');
    await sh('ln -s "$(command -v gettyplex)" /tmp/consolefs');
    const line = await cable('ttyS2');
    const startConsolefs = async (name) => {
      const pid = await background(name, `/tmp/consolefs -c /tmp/consoledb -m ${POINT}`);
      await eventually(`grep -q "consolefs: mounted on ${POINT}" /tmp/${name}`);
      return pid;
    };
    const mounts = () => sh(`grep -c " ${POINT} " /proc/mounts || :`);
    const logs = async (opens, text) => {
      await eventually(`[ "$(grep -c ': \\[+root]' /tmp/log)" = ${opens} ]`);
      line.send(text);
      await eventually(`grep -q ': ${text}$' /tmp/log`);
    };

    const killed = await startConsolefs('first');
    assert.equal(await as('operator', `head -n 1 ${ALPHA}`), { status: 0, output: '[+operator]' });
    assert.match((await as('guest', `cat ${ALPHA}`)).output, 'Permission denied');
    const clog = await background('clog', `gettyplex clog ${ALPHA} /tmp/log`);
    await logs(1, 'one');

    await sh(stop(killed, 'KILL'));
    const server = await startConsolefs('second');
    await logs(2, 'two');
    assert.is(await mounts(), '1');
    await sh(stop(clog));
    assert.match(await sh('cat /tmp/log'), /: one\n.*lost the console.*is back.*: two$/s);
    await sh(stop(server));
    assert.is(await mounts(), '0');
  },
);
