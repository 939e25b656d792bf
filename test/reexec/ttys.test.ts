// The logins and calls of a ttys file, while the server that runs them is replaced.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { openFilesOf } from '../../src/os/port-lock';
import { assert, tempDir, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { ACCOUNTS, hashPassword, privateSystem, testAsRoot } from '../support/namespace';
import { query } from '../support/session';
import { printNumbers, startInstalled } from './support';

const nameOf = ({ path }) => path.slice('/dev/'.length);
const lineFor = (device, name) => `${nameOf(device)} "/usr/libexec/getty ${name}" vt100 on\n`;

async function logIn(line, user) {
  await line.expect('login: ');
  line.send(`${user}\r`);
  await line.expect('Password: ');
  line.send(`${ACCOUNTS[user].password}\r`);
}

testAsRoot('login', 'who')('logins, prompts, mx and ma calls all go on', async () => {
  const system = await privateSystem();
  const [shell, unlisted, waiting, handed] = Array.from({ length: 4 }, () => fakeDevice());
  const modem = hayesModem();
  const ttys = [lineFor(shell, 'plain'), lineFor(waiting, 'plain'), lineFor(handed, 'lend')];
  ttys.push(lineFor(modem, 'dial'));
  const dir = tempDir({
    ttys: ttys.join('') + lineFor(unlisted, 'plain'),
    gettytab: `default:np:\nplain:\nlend:mx=board:\ndial:${HAYES}:ma=board:\n`,
    'conserver.passwd': `operator:${hashPassword(ACCOUNTS.operator.password)}\n`,
  });
  const server = await startInstalled(
    'console board { master localhost; type getty; rw *; logfile board.log; }',
    {
      dir,
      args: ['--ttys', 'ttys', '--gettytab', 'gettytab'],
      wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
    },
  );
  await until(async () => /board +up/.test(await query(server, 'hosts')));
  const caller = modem.dial();
  for (const line of [shell, unlisted, caller]) await logIn(line, 'operator');
  for (const line of [shell, unlisted]) await line.expect('$ ');
  await caller.expect('to hang up]\r\n');
  await waiting.expect('login: ');
  shell.send('mine=kept\r');
  const commands = modem.commands.text;

  writeFileSync(join(dir, 'ttys'), ttys.join(''));
  const numbers = printNumbers((line) => handed.send(line));
  await server.reexec();
  await server.reexec();
  const sent = numbers.stop();
  const last = sent.match(/line \d+\r\n$/)[0];
  const withoutNotices = (text) => text.replace(/(\r\n)?\[-- .*\]\r\n/g, '').match(/\d+/g);
  assert.equal(withoutNotices(await server.fileShows('board.log', last)), sent.match(/\d+/g));
  assert.equal((await caller.expect(last)).match(/line \d+/g), sent.match(/line \d+/g));
  caller.send('from afar');
  await handed.expect('from afar');
  assert.is(modem.commands.text, commands);

  for (const line of [shell, unlisted]) line.send('echo it is ${mine-alive}\r');
  await shell.expect('it is kept');
  await unlisted.expect('it is alive');
  await logIn(waiting, 'watcher');
  await waiting.expect('$ ');
  shell.send('exit\r');
  await shell.expect('login: ');
  assert.not.match(await system.who(), new RegExp(`${nameOf(shell)} `));
  assert.is(await server.stop(), 0);
  assert.is(await system.who(), '');
});

testAsRoot('login')('a file that is damaged or gone costs no prompt and no login', async () => {
  const system = await privateSystem();
  const [shell, waiting] = [fakeDevice(), fakeDevice()];
  const text = lineFor(shell, '3wire') + lineFor(waiting, '3wire');
  const dir = tempDir({ ttys: text, gettytab: '' });
  const ttys = join(dir, 'ttys');
  const server = await startInstalled('', {
    dir,
    args: ['--ttys', 'ttys', '--gettytab', 'gettytab'],
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
  });
  await logIn(shell, 'operator');
  await Promise.all([shell.expect('$ '), waiting.expect('login: ')]);

  writeFileSync(ttys, text.replace(/"( vt100 on\n)$/, '$1'));
  assert.match((await server.ask()).stderr, /carries on.*ttys:2:\d+: /);
  rmSync(ttys);
  assert.match((await server.ask()).stderr, /carries on.*ttys: no such file/);

  writeFileSync(ttys, text);
  rmSync(join(dir, 'gettytab'));
  assert.match((await server.ask()).stderr, /carries on.*gettytab: no such file/);
  writeFileSync(join(dir, 'gettytab'), '');

  // Now the ttys file goes between the trial and the start.
  const main = join(server.installed.folder, 'bin/gettyplex');
  const removal = `require('fs').rmSync('ttys', { force: true })`;
  writeFileSync(main, `${readFileSync(main, 'utf8')}process.once('exit', () => ${removal});\n`);
  await server.reexec();
  await server.said('ttys: no such file');
  writeFileSync(ttys, text);
  await server.reexec();
  shell.send('echo it is ${mine-alive}\r');
  await shell.expect('it is alive');
  writeFileSync(ttys, text);
  process.kill(server.pid, 'SIGHUP');
  await waiting.expect('login: ');
  shell.send('exit\r');
  await shell.expect('login: ');
});

testAsRoot()('a modem that dials out across a re-exec and a reload is open only once', async () => {
  const system = await privateSystem({ 'run/lock/.keep': '' });
  const modem = hayesModem();
  const dir = tempDir({ ttys: lineFor(modem, 'dial'), gettytab: `dial:np:ul:${HAYES}:` });
  const server = await startInstalled('', {
    dir,
    args: ['--ttys', 'ttys', '--gettytab', 'gettytab'],
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
  });
  const lock = join(system.dir, `run/lock/LCK..${basename(modem.path)}`);
  await modem.commands.expect('ATS0=0');
  await until(() => !existsSync(lock));
  const waits = (count) => until(() => server.text.match(/modem is in use/g)?.length === count);
  writeFileSync(lock, `${process.pid}\n`);
  await waits(1);
  await server.reexec();
  await waits(2);
  writeFileSync(join(dir, 'gettytab'), `dial:np:ul:to#99:${HAYES}:`);
  process.kill(server.pid, 'SIGHUP');
  await waits(3);
  rmSync(lock);
  await modem.commands.expect('ATS0=0');
  const opens = () => openFilesOf(server.pid).filter((path) => path === modem.path).length;
  await until(opens);
  // A second descriptor would keep DTR up when a login ends.
  assert.is(opens(), 1);
});
