// The getty units, on emulated UARTs and a virtual console.
import { assert } from '../support/harness';
import { ACCOUNTS } from '../support/namespace';
import { afterwards, ask, cable, eventually, logIn, qemu, record, scenario } from './guest';
import { sh, startUnit, unitProperty, writeFiles } from './guest';

const PROMPT = 'guest login: ';

/** Starts the serial unit on ttyS2 with this class, and gives the terminal at the far end. */
async function serialGetty(className, gettytab = undefined) {
  await writeFiles({
    '/etc/default/gettyplex.ttyS2': `CLASS=${className}\n`,
    ...(gettytab && { '/etc/gettytab': `default:np:lm=%h login\\072 :\n${gettytab}\n` }),
  });
  const line = await cable('ttyS2');
  await startUnit('gettyplex-serial@ttyS2');
  return line;
}

const modesOf = async (tty) => (await sh(`stty -a -F /dev/${tty}`)).split(/[\s;]+/);

scenario("at boot the unit takes the kernel's console from agetty, at the same speed", async () => {
  await eventually('who --login | grep -w ttyS0');
  await eventually('systemctl is-active multi-user.target');
  const line = await cable('ttyS0');
  line.send('\r');
  await line.expect(PROMPT);
  assert.match(record('ttyS0.log'), /Debian GNU\/Linux \S+ guest ttyS0/);
  assert.is(await sh('stty -F /dev/ttyS0 speed'), '57600');
  assert.is(await unitProperty('serial-getty@ttyS0', 'ActiveState'), 'inactive');
  assert.is(await unitProperty('gettyplex-serial@ttyS0', 'NRestarts'), '0');
});

scenario('a user logs in over a UART, shows in who, logs out and gets a new prompt', async () => {
  const line = await serialGetty('3wire.115200');
  await line.expect(PROMPT);
  const pid = await unitProperty('gettyplex-serial@ttyS2', 'MainPID');
  assert.match(await sh('who --login'), new RegExp(`LOGIN +ttyS2 .* ${pid} id=`));
  await logIn(line, 'operator');

  assert.is(await ask(line, 'echo $USER $TERM $PPID ${CLASS-none}'), `operator vt220 ${pid} none`);
  assert.match(await ask(line, 'who am i'), /^operator +ttyS2 /);
  assert.is((await sh('who --all')).match(/ttyS2/g).length, 1);
  assert.is(await ask(line, 'ulimit -n'), '1024');
  line.send('sh -c "echo waiting $$; exec sleep 600"\r');
  await line.expect(/waiting \d+/);
  line.send('\x03');
  await line.expect(/\$ $/);

  line.send('exit\r');
  await line.expect(PROMPT);
  assert.not.match(await sh('who'), 'ttyS2');
  assert.match(await sh('last -1 operator'), /^operator +ttyS2 .* - \d\d:\d\d/);
  assert.is(await sh('stat -c %U /dev/ttyS2'), 'root');
});

scenario("stty shows the class's speed and parity", async () => {
  const line = await serialGetty('odd', 'odd:sp#19200:op:hw:nc:lm=>:');
  await line.expect('>');
  await logIn(line, 'operator');
  const modes = (await ask(line, 'stty -a')).split(/[\s;]+/);
  for (const word of ['19200', 'cs7', 'parenb', 'parodd', 'inpck', 'crtscts', 'clocal']) {
    assert.ok(modes.includes(word), `${word} in ${modes}`);
  }
});

scenario('a real break moves to the nx class', async () => {
  const line = await serialGetty('ring');
  for (const speed of ['115200', '57600']) {
    await line.expect(PROMPT);
    assert.is(await sh('stty -F /dev/ttyS2 speed'), speed);
    await qemu('chardev-send-break', { id: 'ttyS2' });
  }
  await line.expect(PROMPT);
  await logIn(line, 'operator');
  assert.is(await ask(line, 'stty speed'), '38400');
  assert.match(await sh('grep ^2: /proc/tty/driver/serial'), /brk:[1-9]/);
});

scenario('a modem on a UART is set up and answered, and its carrier then counts', async () => {
  const modem = await serialGetty('dialin');
  for (const command of ['ATE0Q0V1&C1&D2\r', 'ATS0=0\r']) {
    await modem.expect(command);
    modem.send('\r\nOK\r\n');
  }
  const ringing = setInterval(() => modem.send('\r\nRING\r\n'), 1000);
  await modem.expect('ATA\r').finally(() => clearInterval(ringing));
  modem.send('\r\nCONNECT 33600\r\n');
  await modem.expect(PROMPT);
  const modes = await modesOf('ttyS2');
  for (const word of ['-clocal', 'hupcl', 'crtscts']) assert.ok(modes.includes(word), word);
});

async function typeOnKeyboard(text) {
  const names = { '\r': 'ret', '-': 'minus', ' ': 'spc' };
  for (const character of text) {
    const key = { type: 'qcode', data: names[character] ?? character };
    await qemu('send-key', { keys: [key], 'hold-time': 10 });
  }
}

scenario('a virtual console takes a login from the keyboard', async () => {
  const screenShows = (text) => eventually(`grep -q '${text}' /dev/vcs1`);
  afterwards('systemctl restart gettyplex-vc@tty1');
  await screenShows(PROMPT);
  await typeOnKeyboard('watcher\r');
  await screenShows('Password: ');
  await typeOnKeyboard(`${ACCOUNTS.watcher.password}\r`);
  await screenShows('\\$ ');
  await typeOnKeyboard('env\r');
  await screenShows('TERM=linux');
  assert.match(await sh('who'), /^watcher +tty1 /m);
  assert.ok((await modesOf('tty1')).includes('iutf8'));

  await typeOnKeyboard('exit\r');
  await eventually('who --login | grep -w tty1');
  await screenShows(PROMPT);
  assert.not.match(await sh('cat /dev/vcs1'), 'watcher');
});
