// The CI guide, block by block as it is written, with a real kernel behind a uds console.
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, defer, GETTYPLEX, tempDir, testWith } from '../support/harness';
import { endShell, Reader, READERS_SHELL } from '../support/manual';
import { freePort, run, startOnPty } from '../support/peers';
import { GUEST_PASSWORD, placeGuestFiles } from './small-guest';

// Far less than the jobs' own limit of 120 s, which a panic must not have to wait for.
const AT_ONCE_MS = 10_000;

testWith(
  'socat',
  'curl',
  'jq',
  'asciinema',
)('the CI guide works by chat and by curl', async () => {
  const dir = tempDir();
  placeGuestFiles(dir);
  const env = {
    ...process.env,
    PATH: `${dirname(GETTYPLEX)}:${process.env.PATH}`,
    BOARD_PASSWORD: GUEST_PASSWORD,
  };

  const terminal = startOnPty('sh', ['-c', READERS_SHELL], { cwd: dir, env });
  defer(() => endShell(terminal));
  // The one change: someone else may have the guide's port.
  const port = await freePort();
  const reader = new Reader('docs/guides/ci.md', terminal, (body) => body.replaceAll('8080', port));
  assert.match(await reader.upTo('healthz'), /^ok$/m);
  const [succeed, panic] = [await reader.take('uname'), await reader.take('sysrq-trigger')];

  for (const [job, failure] of [
    ['job.sh', 6],
    ['curl-job.sh', 22],
  ]) {
    const runJob = async (block, status) => {
      for (const name of ['run.txt', 'run.cast']) rmSync(join(dir, name), { force: true });
      const printed = await reader.type(block.replace('job.sh', job), status);
      const endedAt = Date.now();
      const played = await run('script', ['-qec', 'asciinema cat run.cast', '/dev/null'], {
        cwd: dir,
      });
      return {
        printed,
        endedAt,
        played: played.stdout,
        text: readFileSync(join(dir, 'run.txt'), 'utf8'),
      };
    };
    const good = await runJob(succeed, 0);
    for (const record of [good.text, good.played])
      assert.match(
        record,
        /Linux version[^]*login: root[^]*uname -sm[^]*Linux x86_64\s[^]*result=0/,
      );
    assert.not.match(good.text, GUEST_PASSWORD);

    const bad = await runJob(panic, failure);
    await reader.finish();
    for (const record of [bad.printed, bad.text, bad.played])
      assert.match(record, 'Kernel panic - not syncing: sysrq triggered crash', record);
    const [head, ...events] = readFileSync(join(dir, 'run.cast'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const [seconds] = events.findLast(([, , text]) => text.includes('panic')) ?? events.at(-1);
    assert.ok(bad.endedAt - 1000 * (head.timestamp + seconds) < AT_ONCE_MS);
    console.log(`ok   the CI guide's ${job}`);
  }
  assert.not.match(terminal.text, 'internal error');
});
