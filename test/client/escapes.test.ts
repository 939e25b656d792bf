// A person at our client: every escape, against conserver and against our own server.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, GETTYPLEX, tempDir } from '../support/harness';
import { startOnPty } from '../support/peers';
import { OPEN_SITE } from '../support/stock';
import { attach, ECHO, ESCAPE, reach, runConsole, testWithEachServer, untilReady } from './support';

const SITE = (dir) => `${OPEN_SITE}
  break 5 { string "<five>"; }
  task t { cmd "echo task-output; exec sleep 60"; description "a task"; }
  console alpha { ${ECHO} logfile ${dir}/alpha.log; motd "mind the gap"; }
  console beta { type exec; exec "stty raw -echo; while read -r line; do echo beta-$line; done"; }`;

async function startSite(start) {
  const server = await start(SITE);
  await untilReady(join(server.dir, 'alpha.log'));
  return server;
}

async function press(client, keys, reply) {
  client.send(ESCAPE + keys);
  await client.expect(reply);
}

testWithEachServer('the escapes that the server answers', async (start) => {
  const client = await attach(await startSite(start), ['al']);
  await client.expect('[-- MOTD -- mind the gap]\r\n');
  const bytes = String.fromCharCode(...Array(256).keys());
  client.send(bytes);
  await client.expect(bytes);
  for (const [keys, reply] of [
    ['?', /\[help\][^]*disconnect/],
    ['u', /alpha +\* up +operator@/],
    ['w', /operator@\S+ +\* attach/],
    ['g', /operator@\S+ +\* attach .* alpha/],
    ['x', /alpha +on \/dev\/pts/],
    ['i', /alpha:.*:up:rw:/],
    ['v', /\[version `.+'\]/],
    ['m', 'mind the gap'],
    ['l?', "`<five>'"],
    ['l5', /\[halt sent\][^]*<five>|<five>[^]*\[halt sent\]/],
    ['\\101', /\[quote \\101\]A/],
    ['!?', "`a task'"],
    // conserver loses the output of a task that ends at once, so this one waits to be stopped.
    ['!t', 'task-output'],
    ['!.', 'task terminated'],
    ['bhello\r', /\[operator@\S+: hello\]/],
    ['nnoted\r', '[Enter note: noted]'],
    ['R3\r', '[set replay (20): 3]'],
    ['P4\r', '[set playback (60): 4]'],
    ['r', /\[replay\][^]*noted/],
    ['p', /\[playback\][^]*noted/],
    ['\x12', /\[\^R\][^]*noted/],
    ['L', '[logging off]'],
    ['L', '[logging on]'],
    ['c', /\[ixon (ON|OFF)\]/],
    ['\r', '[ignored]'],
    ['s', '[spying]'],
    ['a', '[attached]'],
    ['f', '[ok]'],
    ['d', '[line down]'],
    ['o', /up\][^]*ready/],
    ['exy', '[redef: x y  ok]'],
  ]) {
    await press(client, keys, reply);
  }
  client.send('xy.');
  assert.is(await client.exited, 0);
});

testWithEachServer('the escapes that the client carries out', async (start) => {
  const server = await startSite(start);
  const dir = tempDir({
    rc: 'terminal * { attach "<+C>"; attachsubst C=cs; detach "<-C U>"; detachsubst C=cs,U=us; }',
  });
  const shell = startOnPty('/bin/sh', ['-i'], { env: { ...process.env, PS1: 'shell> ', ENV: '' } });
  const modes = async () => {
    await shell.expect('shell> ');
    shell.send('echo "status $?"; stty -g\r');
    return /status \d+\s+\S+/
      .exec(await shell.expect(/status \d+\s+\S+\r/))[0]
      .split(/\s+/)
      .slice(1);
  };
  const [, before] = await modes();
  shell.send(`${GETTYPLEX} console ${reach(server).join(' ')} -C ${dir}/rc alpha\r`);
  await shell.expect('<+alpha>');

  await press(shell, '|', '[exec: ');
  shell.send(`printf 'a\\377\\005c.\\n'; head -n 1 > ${dir}/got; echo moan >&2\r`);
  await shell.expect(/moan\r\n\[local command terminated - pid \d+\]/);
  assert.is(readFileSync(join(dir, 'got'), 'latin1'), 'a\xff\x05c.\n');
  for (const [key, signal] of [
    ['\x03', 'SIGHUP'],
    ['\x1c', 'SIGKILL'],
  ]) {
    await press(shell, '|', '[exec: ');
    shell.send('sleep 100 | cat\r');
    await shell.expect('local command running');
    shell.send(`o${key}`);
    await shell.expect(new RegExp(`data off[^]*by ${signal}`));
  }
  await press(shell, '|', '[exec: ');
  shell.send('\r');
  await shell.expect(']\r\n');

  await press(shell, 'z', '[stop]');
  assert.is((await modes())[1], before);
  shell.send('fg\r');
  await shell.expect('[press any character to continue');
  shell.send('x');
  await shell.expect(' -- attached]');

  await press(shell, ';', '[console: ');
  shell.send('nowhere\r');
  await shell.expect(/not found\r\n\[returning to `alpha' -- attached\]/);
  await press(shell, ';', '[console: ');
  shell.send('wrong\x15bex\x7fta\r');
  await shell.expect(/<-alpha operator>[^]*<\+beta>/);
  shell.send('hi\n');
  await shell.expect('beta-hi');
  await press(shell, '.', '[disconnect]\r\n<-beta operator>');
  assert.equal(await modes(), ['0', before]);
});

testWithEachServer('the flags that choose the seat, the escape and a replay', async (start) => {
  const server = await startSite(start);
  const spy = await attach(server, ['-S', '-l', 'watcher', 'alpha']);
  await spy.expect(/\[replay\][^]*ready/);
  const writer = await attach(server, ['-e', '^[1', '-7', 'alpha']);
  writer.send('\xe8\xe9\n');
  await spy.expect('hi\n');

  const dir = tempDir({ rc: 'config * { replay 7; playback 0; }' });
  const second = await attach(server, ['-v', '-C', join(dir, 'rc'), '-l', 'guest', 'alpha']);
  await second.expect(/\[no, operator@\S+ is attached\][^]*\[\^R\]\r\nhi/);
  await press(second, 'R\r', '(7)');
  await press(second, 'P\r', '(29)');

  const forcer = await attach(server, ['-F', '-l', 'guest', 'alpha']);
  await forcer.expect(/\[bumped operator@[^]*\[replay\]/);
  await writer.expect("[forced to `spy' mode by guest@");
  writer.send('\x1b1.');
  assert.is(await writer.exited, 0);

  await press(forcer, 'd', '[line down]');
  const refused = await runConsole(server, ['-k', 'alpha']);
  assert.equal([refused.status, refused.stderr], [69, "gettyplex: `alpha' -- console is down\n"]);
  assert.match((await attach(server, ['alpha'])).text, "[`alpha' -- console is down]");
});
