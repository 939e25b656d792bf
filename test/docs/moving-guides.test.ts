// The guides about moving from another program or release, followed as they are written.
import { assert, until, which } from '../support/harness';
import { fakeDevice } from '../support/line';
import { hashPassword } from '../support/namespace';
import { guide, LEAVE, talk } from './new-machine';

const listens = (sh, port) => () => until(() => sh(`ss -Hltn sport = :${port}`));

guide(
  'docs/guides/from-conserver.md',
  {
    needs: ['conserver', 'console'],
    files: {
      'etc/conserver/conserver.cf': `access * { allowed 127.0.0.1; }
default * { logfile /var/log/conserver/&.log; rw *; }
console router { master localhost; type device; device /dev/ttyUSB0; baud 9600; parity none; }\n`,
      'etc/conserver/conserver.passwd': `alice:${hashPassword('her-own')}\n`,
      'var/log/conserver/.keep': '',
    },
  },
  async ({ reader, adapter, systemd, sh, onTerminal }) => {
    const router = await adapter();
    const script = 'exec conserver -p 3109';
    systemd.foreign['conserver-server'] = { script, isReady: listens(sh, 3109) };
    const useStockClient = async () => {
      const client = onTerminal(`exec ${which('console')} -n -M 127.0.0.1 -p 3109 -l alice router`);
      await client.expect(/password.*: /i);
      client.send('her-own\r');
      await client.expect('for help]');
      await talk(client, router);
      client.send(LEAVE);
      await client.exited;
    };
    await systemd.start('conserver-server');
    assert.match(await reader.upTo('-SS'), 'router');
    await reader.upTo('enable --now gettyplex');
    await useStockClient();
    await reader.finish();
    await useStockClient();
    const log = await sh('cat /var/log/conserver/router.log');
    assert.is(log.match(/hello to you/g).length, 2);
  },
);

guide(
  'docs/guides/from-ser2net.md',
  { needs: ['ser2net'] },
  async ({ reader, adapter, systemd, sh, onTerminal }) => {
    const meter = await adapter();
    const script = 'exec ser2net -n -c /etc/ser2net.yaml';
    systemd.foreign.ser2net = { script, isReady: listens(sh, 2001) };
    const connect = async () => {
      const client = onTerminal('exec socat -dd -,rawer TCP:lab.example.org:2001');
      await client.expect('starting data transfer');
      await talk(client, meter);
      assert.is(meter.modes().ospeed, 19200);
    };
    await reader.upTo('accepter');
    await systemd.start('ser2net');
    await connect();
    await reader.upTo('enable --now');
    await connect();
  },
);

guide(
  'docs/guides/from-others.md',
  {
    needs: ['login'],
    files: {
      'etc/gettytab': 'default:np:lm=BSD login\\072 :\nstd.9600:sp#9600:nc:\n',
      'etc/ttys': 'ttyS0 "/usr/libexec/getty std.9600" vt100 on secure\n',
      'etc/comservd.conf': 'serve ups /dev/ttyUSB0 1 7001 nolog\n',
      'etc/consoledb': 'console=router dev=/dev/ttyUSB1 uid=root\n',
    },
  },
  async ({ reader, wire, adapter, sh }) => {
    const cable = fakeDevice();
    await Promise.all([wire('ttyS0', cable), adapter(0), adapter(1)]);
    await reader.upTo('gettyplex-ttys');
    await cable.expect('BSD login: ');
    const listed = await reader.upTo('console -u');
    for (const name of ['ups', 'router']) assert.match(listed, new RegExp(`${name} +up`));
    await sh('test -S /run/gettyplex/9p');
  },
);

// The blocks for dpkg that these two pass over are in test/machine/deb.with-guides.test.ts.
guide(
  'docs/guides/from-agetty.md',
  { files: { 'etc/systemd/system/.keep': '' } },
  async ({ reader, wire, systemd, sh, system }) => {
    const cable = fakeDevice();
    await wire('ttyS0', cable);
    const [, command] = /respawn:\/usr\/bin\/(.*)/.exec(await reader.take('respawn'));
    systemd.foreign.init = { script: `exec ${command}` };
    await systemd.start('init');
    await cable.expect('myhost login: ');

    systemd.foreign['serial-getty@ttyS0'] = { script: 'true' };
    const dropIns = () => sh(`find ${system.dir}/etc/systemd -name '*.conf' | wc -l`);
    await reader.upTo('cp -r');
    assert.is(await dropIns(), '5\n');
    await reader.upTo('rm /etc');
    assert.is(await dropIns(), '0\n');
    await reader.take('--add');
    await reader.take('--remove');
    assert.match(await reader.upTo('--show-class'), '115200');
  },
);

guide(
  'docs/guides/upgrade.md',
  {
    files: {
      'etc/gettyplex.ini': '[console router]\ndevice = /dev/ttyUSB0\n',
      'etc/systemd/system/.keep': '',
      'run/bin/npm': '#!/bin/sh\nln -s /run/app /usr/local/gettyplex; echo /usr/local\n',
    },
  },
  async ({ reader, adapter, systemd, onTerminal }) => {
    const router = await adapter();
    await systemd.start('gettyplex');
    const viewer = onTerminal('exec gettyplex console router');
    await viewer.expect('for help]');
    await reader.take('dpkg -i');
    await reader.take('now runs');
    assert.match(await reader.upTo('daemon-reload'), 'now runs');
    assert.match(await reader.upTo('link-units'), /gettyplex\.service[^]*now runs/);
    await talk(viewer, router);
    await reader.take('npm uninstall');
  },
);
