// The history of a running server, through `gettyplex log`, HTTP and the library.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { PASSWORD, pour } from '../../frontends/web/support';
import { assert, GETTYPLEX, test, testWith, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { dial, freePort, gettyplex, run, start } from '../../support/peers';
import { OPEN_SITE, startServer } from '../../support/server';
import { onDevice } from '../../support/sites';
import { HISTORY, digest, logArgs, log, read, bytesOf, textsOf, shows, siteWith } from './site';

const TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}`;

testWith('asciinema', 'script')(
  'log prints, merges, searches and exports, for those with the right',
  async () => {
    const { server, web1, web2 } = await siteWith(['web1', 'web2']);
    const began = Date.now();
    for (const [device, name, line] of [
      [web1, 'web1', 'one'],
      [web2, 'web2', 'two'],
      [web1, 'web1', 'three'],
    ]) {
      device.send(`${line}\r\n`);
      await shows(server, name, line);
      await until(() => Date.now() - began > 20);
    }
    web2.send('Kernel \x1b[31mpa');
    await shows(server, 'web2', 'Kernel pa');
    web2.send('\x1b[0mnic\r\n\x1bcafter \xc3\xa9\r\n');
    await shows(server, 'web2', 'after é');

    const untimed = (await log(server, 'web*')).stdout.replace(new RegExp(`^${TIME} `, 'gm'), '');
    assert.match(
      untimed,
      /^web. \[-- up --\]\nweb. \[-- up --\]\nweb1: one\nweb2: two\nweb1: three\nweb2: Kernel panic\n/,
    );
    const found = await log(
      server,
      '--grep',
      'PANIC|panic',
      '--context',
      '1',
      '--since',
      '-1h',
      '--json',
      '*',
    );
    const lines = found.stdout.trim().split('\n').map(JSON.parse);
    assert.equal(
      lines.map(({ text, match }) => [text, match]),
      [
        ['two', false],
        ['Kernel panic', true],
        ['after é', false],
      ],
    );
    assert.ok(Date.parse(lines[1].time) >= began && Date.parse(lines[1].time) <= Date.now());
    const { hits, next } = (await server.ask('search?q=kernel+panic&context=1')).json;
    assert.equal(
      [hits.length, hits[0].time, hits[0].before[0].text, next],
      [1, lines[1].time, 'two', null],
    );

    const cast = join(server.dir, 'run.cast');
    writeFileSync(cast, (await log(server, '--cast', 'web2')).stdout);
    const played = await run('script', ['-qec', `asciinema play -s 100 ${cast}`, '/dev/null']);
    assert.match(played.stdout, /two\r+\nKernel \x1b\[31mpa\x1b\[0mnic.*after é/s);

    const stranger = await gettyplex(logArgs(server, 'guest', ['--grep', 'panic', '*', 'web2']));
    assert.equal([stranger.status, stranger.stdout], [69, '']);
    assert.match(stranger.stderr, 'there is no console "web2" that you may watch');
    assert.equal((await server.get('/api/search?q=panic', { as: 'guest' })).json.hits, []);
    assert.is((await server.get('/api/consoles/web2/history', { as: 'guest' })).status, 404);
    assert.is((await log(server, '--grep', 'absent', '*')).status, 1);
    for (const [query, problem] of [
      ['grep=(', /not a regular expression/],
      ['since=soon', /is not a time/],
      ['from=99999', /has only come to position/],
      ['from=x', /is not a position/],
      ['grep=a&format=raw', /a search gives lines/],
    ]) {
      const { status, json } = await server.ask(`consoles/web1/history?${query}`);
      assert.is(status, 400);
      assert.match(json.error, problem);
    }
  },
);

test('every byte of a flood is kept, under the same positions after a restart; a kill leaves a gap', async () => {
  const { server, c, startAgain } = await siteWith(['c']);
  const flood = randomBytes(6_000_000);
  await pour(c, Buffer.concat([flood, Buffer.from('\nend\n')]));
  await shows(server, 'c', 'end');
  const { next, epoch } = (await server.ask('consoles/c/history?lines=0')).json;
  await server.stop();
  const past = join(server.dir, 'past');
  assert.equal(
    [past, ...readdirSync(past).map((name) => join(past, name))].map(
      (path) => statSync(path).mode & 0o077,
    ),
    [0, 0, 0],
  );

  const second = await startAgain({ dir: server.dir });
  assert.is(
    digest(bytesOf(await read(second, 'c', { raw: true, before: flood.length }))),
    digest(flood),
  );
  c.send('second run\n');
  await until(() => readFileSync(join(past, 'history.db')).includes('second run'));
  const rival = await startServer(`${OPEN_SITE} console d { type noop; }`, {
    args: ['--history', past],
  });
  await rival.said(`process ${second.pid} is writing`);
  await second.stop('SIGKILL');

  const third = await startAgain({ dir: server.dir });
  c.send('third run\n');
  await shows(third, 'c', 'third run');
  assert.equal(await textsOf(third, 'c', { from: next, epoch }), [
    'down: the server is stopping',
    'up',
    'second run',
    'the server was killed or could not write: output is missing',
    'up',
    'third run',
  ]);
  // From where a client stands that has seen more than was stored.
  assert.equal(await textsOf(third, 'c', { from: flood.length + 1000, epoch }), [
    'output is missing or no longer kept',
    'up',
    'third run',
  ]);
});

for (const [kind, args] of [
  ['with a store', HISTORY],
  ['without one', []],
]) {
  test(`following from a position has no gap and no repeat, ${kind}`, async () => {
    const { server, c, config, startAgain } = await siteWith(['c'], {
      args,
      more: 'logfile c.log;',
    });
    const { position } = (
      await server.post('/api/consoles/c/input', { as: 'operator', body: 'go' })
    ).json;
    const numbers = (from, count) =>
      Array.from({ length: count }, (_, index) => `${from + index}\r\n`).join('');
    await pour(c, Buffer.from(numbers(0, 40_000)));
    const path = `/api/consoles/c/history?from=${position}&follow=true&format=raw`;
    const [response] = await once(
      get(`${server.url}${path}`, { auth: `watcher:${PASSWORD}` }),
      'response',
    );
    let got = '';
    response.on('data', (bytes) => (got += bytes)).on('error', () => {});
    const follower = start(
      GETTYPLEX,
      logArgs(server, 'watcher', ['--follow', '--lines', '99999', 'c']),
    );
    let count = 40_000;
    await until(() => c.send(numbers((count += 7) - 7, 7)) && follower.stdout.includes('40100\n'));
    renameSync(join(server.dir, 'c.log'), join(server.dir, 'c.log.1'));
    c.send(`${numbers(count, 1000)}login: `);
    await follower.expect('login: \n');
    const all = `${numbers(0, count + 1000)}login: `;
    assert.is(digest(follower.stdout.match(/(?<=^| )(\d+$|login: )/gm).join('\r\n')), digest(all));
    await until(() => got.endsWith('login: '));
    assert.is(digest(got), digest(all));

    await server.stop();
    await until(() => response.destroyed);
    const again = await startAgain({ dir: server.dir });
    c.send('back again\r\n');
    assert.match(await follower.expect('back again\n'), /^(.*\[-- .*\n)+.*back again\n$/);

    await again.reload(config.replace('ro watcher;', ''));
    assert.is(await follower.exited, 77);
  });
}

test('neither typing nor what is said while logging is off is kept', async () => {
  const { server, c } = await siteWith(['c']);
  const writer = await dial(server.socket);
  writer.send('login operator\r\ncall c\r\n');
  await writer.expect('[attached]');
  writer.send('\x05c;typed-secret\x05cL');
  await writer.expect('logging off');
  c.send('shown-secret\n');
  await writer.expect('shown-secret');
  writer.send('\x05cL');
  await writer.expect('logging on');
  c.send('public\n');
  await shows(server, 'c', 'public');
  assert.match(
    (await textsOf(server, 'c', { from: 0 })).join('|'),
    /\|logging off by operator[^|]*\|logging on by [^|]*\|public$/,
  );
  await server.stop();
  assert.not.match(server.read('past/history.db'), 'secret');
});

test('without history, the log and its forerunners are read, and replay reaches into them', async () => {
  const files = {
    'c.log.3.xz': '',
    'c.log.2': 'oldest panic\n',
    'c.log.1': 'older\n',
    'c.log.7': "another's\n",
  };
  const { server, c, config } = await siteWith(['c'], { args: [], more: 'logfile c.log;', files });
  await server.reload(
    `${config} console other { type uds; uds absent; logfile c.log.7; rw nobody; ro nobody; }`,
  );
  execFileSync('gzip', [join(server.dir, 'c.log.2')]);
  c.send('newest\n');
  await shows(server, 'c', 'newest');
  const { stdout, stderr } = await log(server, 'c');
  assert.match(stdout, /^oldest panic\nolder\n\[-- Console up -- .*\]\nnewest\n$/);
  assert.match(stderr, /start it with --history DIR.*no times\n.*c\.log\.3\.xz is left out/);
  assert.match(
    (await log(server, '--since', '-1h', 'c')).stderr,
    /a log file has no times for "since"/,
  );
  assert.match(
    (await server.ask('consoles/c/output')).text,
    /^oldest panic\nolder\n.*\r\nnewest\n$/,
  );
  assert.is((await server.ask('search?q=panic')).json.hits[0].time, null);
  const { previous } = (await server.ask('consoles/c/history?lines=2')).json;
  assert.equal(
    (await server.ask(`consoles/c/history?before=${previous}&lines=1`)).json.entries.map(
      ({ text }) => text,
    ),
    ['older'],
  );
});

test('several masters are merged by time, and one that is down holds up no other', async () => {
  const [near, far, port] = [fakeDevice(), fakeDevice(), await freePort()];
  const config = `access * { trusted 127.0.0.0/8; } default * { rw *; }
    console near { master 127.0.0.1; ${onDevice(near)} }
    console far { master 127.0.0.2; ${onDevice(far)} }`;
  const servers = await Promise.all(
    ['127.0.0.1', '127.0.0.2'].map((host) => startServer(config, { host, port, args: HISTORY })),
  );
  for (const [count, device] of [near, far, near, far].entries()) {
    const [server, name] = [servers[count % 2], device === near ? 'near' : 'far'];
    await until(async () => (await textsOf(server, name)).includes('up'));
    device.send(`line ${count}\n`);
    await shows(server, name, `line ${count}`);
  }
  const overTcp = (...args) =>
    gettyplex(['log', '-n', '-C', '/dev/null', '-M', '127.0.0.1', '-p', `${port}`, ...args]);
  assert.equal((await overTcp('--lines', '3', '*')).stdout.match(/\w+: line \d/g), [
    'far: line 1',
    'near: line 2',
    'far: line 3',
  ]);
  await servers[1].stop();
  const partial = await overTcp('near', 'far');
  assert.equal([partial.status, partial.stdout.match(/line \d/g)], [69, ['line 0', 'line 2']]);
  assert.match(partial.stderr, /127\.0\.0\.2.*connection refused/);
});
