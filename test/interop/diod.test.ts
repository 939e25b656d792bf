// Debian's diodls and diodcat against our 9P server.
import { userInfo } from 'node:os';
import { assert, testWith, which } from '../support/harness';
import { fakeDevice } from '../support/line';
import { startNinep } from '../support/ninep';
import { run, start } from '../support/peers';

const { username } = userInfo();

for (const unix of [false, true]) {
  testWith('diodls', 'diodcat')(
    `diod's tools list and stream over ${unix ? 'a socket' : 'TCP'}`,
    async () => {
      const device = fakeDevice();
      const rooms = Array.from({ length: 300 }, (_, index) => `room${index}`);
      const server = await startNinep(
        `console=alpha dev=${device.path} uid=${username}\n` +
          rooms.map((name) => `console=${name} dev=/dev/null uid=guest\n`).join(''),
        { unix },
      );
      const at = ['-s', unix ? server.ninep : `127.0.0.1:${server.ninep}`];
      const diod = (tool, ...args) => run(which(tool), [...at, ...args]);

      const listed = await diod('diodls', '-m', '4096');
      assert.equal(listed.stdout.trim().split('\n'), ['alpha', 'alphactl', 'alphastat', ...rooms]);
      assert.match((await diod('diodls', '-l')).stdout, /^-rw-rw-rw-.* 0 .* alpha\n/);
      assert.match((await diod('diodcat', 'alphastat')).stdout, /^b9600 /);
      assert.match((await diod('diodcat', 'room1')).stderr, 'Permission denied');

      const cat = start(which('diodcat'), [...at, 'alpha']);
      await cat.expect(`[+${username}]\n`);
      for (const piece of ['login: ', 'x'.repeat(200_000), 'more']) {
        device.send(piece);
        assert.is(await cat.expect(piece), piece);
      }
      await server.stop();
      assert.is(await cat.exited, 0, cat.text.slice(-200));
    },
  );
}
