// The gettys of a ttys file, run by one process under its unit.
import { assert } from '../support/harness';
import { ask, cable, logIn, qemu, scenario, sh, startUnit, writeFiles } from './guest';

const PROMPT = 'guest login: ';
const FIRST = 'ttyS2 "/usr/libexec/getty ring" vt100 on secure\n';
const SECOND = 'ttyS3 "/usr/libexec/getty std.9600" vt220 onifexists\n';

scenario('one process serves the lines of /etc/ttys, and a reload spares a login', async () => {
  const [first, second] = [await cable('ttyS2'), await cable('ttyS3')];
  await writeFiles({ '/etc/ttys': FIRST });
  await startUnit('gettyplex-ttys');
  await first.expect(PROMPT);
  await qemu('chardev-send-break', { id: 'ttyS2' });
  await first.expect(PROMPT);
  await logIn(first, 'root');
  assert.is(await ask(first, 'echo $TERM $(stty speed) ${NOTIFY_SOCKET-none}'), 'vt100 57600 none');
  assert.match(await ask(first, 'who am i'), /^root +ttyS2 /);
  assert.is(await ask(first, 'touch /etc/written && rm /etc/written && echo free'), 'free');

  await writeFiles({ '/etc/ttys': FIRST + SECOND });
  await sh('systemctl reload gettyplex-ttys');
  await second.expect(PROMPT);
  assert.is(await sh('stty -F /dev/ttyS3 speed'), '9600');
  assert.is(await ask(first, 'echo alive'), 'alive');

  first.send('exit\r');
  await first.expect(PROMPT);
  assert.not.match(await sh('who'), 'ttyS2');
});
