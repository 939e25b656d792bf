// The guides about sharing and serving consoles, followed as they are written.
import { assert, until } from '../support/harness';
import { ALICE, guide, LEAVE, setPassword, talk, visit } from './new-machine';

const asAlice = `setpriv --reuid ${ALICE.uid} --regid ${ALICE.uid} --clear-groups`;
const settings = (text) => ({ 'etc/gettyplex.ini': text });
const ROUTER = settings('[console router]\ndevice = /dev/ttyUSB0\n');
const WEB = settings(
  `[console *]\nlog = /run/&.log\n[console web1]\ndevice = /dev/ttyUSB0\n[console web2]\ndevice = /dev/ttyUSB1\n`,
);

guide('docs/guides/share.md', {}, async ({ reader, adapter, onTerminal }) => {
  const device = await adapter();
  const sharing = async (words, meanwhile) => {
    const terminal = await reader.begin(words);
    await meanwhile(terminal, await terminal.expect('for help]'));
    terminal.send(LEAVE);
    await reader.end();
  };
  await sharing('share /dev', (terminal) => talk(terminal, device));
  await sharing('--ro alice', async (terminal, said) => {
    const alice = onTerminal(`exec ${asAlice} ${/From a colleague: +(.*)/.exec(said)[1]}`);
    await alice.expect('read-only');
    await talk(terminal, device);
    await alice.expect('hello to you');
  });
  await sharing('--rfc2217', async () => {
    onTerminal('printf from-a-program | socat -t 9 - TCP:127.0.0.1:2217');
    await device.expect('from-a-program');
  });
  await visit(reader, 'gettyplex console', device);
});

guide('docs/guides/server.md', {}, async ({ reader, adapter, fileShows }) => {
  const device = await adapter();
  await visit(reader, 'gettyplex console router', device);
  assert.is(device.modes().ospeed, 9600);

  await reader.upTo('reload');
  await adapter(1);
  await fileShows('/var/log/gettyplex/usb-A50286BI.log', 'Console up');

  await setPassword(reader, 'her-own');
  const terminal = await reader.begin('-l alice');
  await terminal.expect(/password.*: /i);
  terminal.send('her-own\r');
  await terminal.expect('for help]');
  await talk(terminal, device);
  terminal.send(LEAVE);
  await reader.end();
  await fileShows('/var/log/gettyplex/router.log', 'hello to you');
});

guide('docs/guides/browser.md', { needs: ['openssl', 'curl'] }, async ({ reader, adapter, sh }) => {
  const device = await adapter();
  await setPassword(reader, 'her-own');
  await reader.type('openssl x509 -in /etc/gettyplex/server.pem >lab.pem');
  const get = (path) =>
    sh(`curl -fsS --cacert lab.pem -u alice:her-own https://lab.example.org:8443${path}`);
  assert.match(await get('/'), '<title>');
  const board = JSON.parse(await get('/api/consoles/board'));
  assert.equal([board.state, board.right], ['up', 'write']);
  device.send('U-Boot\r\n');
  await until(async () => (await get('/api/consoles/board/history?since=-1h')).includes('U-Boot'));
});

guide(
  'docs/guides/tokens.md',
  {
    needs: ['openssl', 'curl'],
    files: settings(`http = 0.0.0.0:8443\ncredentials = /etc/gettyplex/server.pem
port = 782\nallowed = 192.0.2.0/24
[console board]\nexec = cat\nrw = ci\n[console other]\nexec = cat\nrw = ci\n`),
  },
  async ({ reader, readerOf, systemd, sh }) => {
    await readerOf('docs/guides/browser.md').upTo('openssl req');
    await systemd.start('gettyplex');
    const names = JSON.parse(await reader.upTo('curl')).map(({ name }) => name);
    assert.equal(names, ['board']);
    assert.match(await reader.upTo('TOKEN_FILE'), /^ board +up .*\n$/);
    assert.match(await reader.upTo('remove'), /ci +nightly/);
    const status = `curl -sk -o /dev/null -w %{http_code} --oauth2-bearer "$(cat nightly.token)"`;
    assert.is(await sh(`${status} https://lab.example.org:8443/api/consoles`), '401');
  },
);

guide(
  'docs/guides/history.md',
  { files: WEB },
  async ({ reader, adapter, systemd, sh, fileShows }) => {
    const say = async (name, device, line) => {
      await fileShows(`/run/${name}.log`, 'Console up');
      device.send(`${line}\r\n`);
      await fileShows(`/run/${name}.log`, line);
    };
    const [web1, web2] = [await adapter(0), await adapter(1)];
    await systemd.start('gettyplex');
    const panic = '[ 8123.441] Kernel panic - not syncing: Fatal exception';
    await say('web2', web2, `[ 8123.225] nvme0: controller is down\r\n${panic}`);
    await say('web1', web1, '[90211.017] drbd: peer has gone');

    const follower = await reader.begin('--follow');
    await follower.expect('Kernel panic');
    web1.send('an oops\r\n');
    await follower.expect('web1: an oops');
    follower.send('\x03');
    await reader.end(130);
    for (const file of ['web2.txt', 'web2.cast']) assert.match(await sh(`cat ${file}`), panic);
  },
);

guide(
  'docs/guides/alerts.md',
  { files: { ...WEB, 'run/bin/mail': '#!/bin/sh\necho "$*: $(cat)" >/run/mail\n' } },
  async ({ reader, adapter, systemd, fileShows }) => {
    const [web1] = [await adapter(0), await adapter(1)];
    await systemd.start('gettyplex');
    await reader.upTo('reload');
    await systemd.unit('gettyplex').expect('reloaded');
    web1.send('Kernel panic now\r\n');
    const mail = await fileShows('/run/mail', '\n');
    assert.is(mail, '-s web1: Kernel panic root: Kernel panic now\n');
  },
);

guide(
  'docs/guides/power.md',
  { needs: ['curl'], files: ROUTER },
  async ({ reader, adapter, systemd, onTerminal }) => {
    const router = await adapter();
    await systemd.start('gettyplex');
    const plug = onTerminal(`exec node -e "http.createServer((request, reply) => {
      console.log(request.headers.host + request.url);
      reply.end();
    }).listen(80, 'router-plug', () => console.log('listening'))"`);
    await plug.expect('listening');
    const isCycled = async () => {
      await plug.expect('router-plug/relay/0?turn=off&timer=5');
      router.send('booting\r\nlogin: ');
    };

    await reader.upTo('reload');
    await systemd.unit('gettyplex').expect('reloaded');
    const terminal = await reader.begin('gettyplex console');
    await terminal.expect('for help]');
    terminal.send('\x05c!p');
    await terminal.expect('y/N');
    terminal.send('y');
    await isCycled();
    await terminal.expect('booting');
    terminal.send(LEAVE);
    await reader.end();

    await reader.begin('--task p');
    await isCycled();
    await reader.end();
  },
);

// As an iDRAC does, this one relays its serial port for one command, until Ctrl-\.
const BMC = `ListenAddress bmc1\nHostKey /run/sshd/host\nAuthorizedKeysFile /run/key
StrictModes no\nPidFile none
ForceCommand [ "$SSH_ORIGINAL_COMMAND" = "console com2" ] && echo Connected to com2 && socat -t 0 -,rawer,escape=0x1c /dev/ttyUSB0,rawer\n`;

guide(
  'docs/guides/ssh-console.md',
  { needs: ['sshd', 'ssh'], files: { 'run/sshd/config': BMC } },
  async ({ reader, adapter, sh, onTerminal, fileShows }) => {
    const machine = await adapter();
    await sh("chown operator /dev/ttyUSB0; ssh-keygen -q -t ed25519 -N '' -f /run/sshd/host");
    await onTerminal('exec "$(command -v sshd)" -De -f /run/sshd/config').expect('listening');
    await sh('echo "$1" >/run/key', await reader.upTo('ssh-keygen'));

    const byHand = await reader.begin('BatchMode=no');
    await byHand.expect('yes/no');
    byHand.send('yes\r');
    await byHand.expect('Connected to com2');
    await talk(byHand, machine);
    byHand.send('\x1c');
    await reader.end();

    const terminal = await reader.begin('gettyplex console db1');
    await terminal.expect('for help]');
    await fileShows('/var/log/gettyplex/db1.log', 'Connected');
    await talk(terminal, machine);
    // ssh's own leave keys, and Ctrl-C, are only bytes for the machine.
    terminal.send('\r~.\x03');
    await machine.expect('\r~.\x03');
    terminal.send('\x1c');
    await terminal.expect(/console is down[^]*console is up[^]*Connected to com2/);
    await talk(terminal, machine);
    terminal.send(LEAVE);
    await reader.end();
  },
);

guide('docs/troubleshooting.md', { files: ROUTER }, async ({ reader, adapter, systemd }) => {
  await adapter();
  await systemd.start('gettyplex');
  const said = await reader.upTo('journalctl');
  assert.match(said, /no errors[^]*router +up[^]*ttyUSB0[^]* ready;/, said);
  await reader.upTo('line-delay');
  assert.match(await reader.type('gettyplex check'), 'no errors');
});
