// The CI guide, block by block as it is written, with a real kernel behind a uds console.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, defer, GETTYPLEX, ROOT, tempDir, testWith } from '../support/harness';
import { freePort, run, start } from '../support/peers';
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
  // The one change: someone else may have the guide's port.
  const guide = readFileSync(join(ROOT, 'docs/guides/ci.md'), 'utf8').replaceAll(
    '8080',
    await freePort(),
  );
  const [board, config, serve, chatJob, succeed, panic, curlJob] = [
    ...guide.matchAll(/^```(?:sh|conserver)\n([^]*?)^```$/gm),
  ].map(([, block]) => block);
  for (const [name, text] of Object.entries({
    'ci.cf': config,
    'job.sh': chatJob,
    'curl-job.sh': curlJob,
  }))
    writeFileSync(join(dir, name), text);
  const env = {
    ...process.env,
    PATH: `${dirname(GETTYPLEX)}:${process.env.PATH}`,
    BOARD_PASSWORD: GUEST_PASSWORD,
  };

  const site = start('sh', ['-ec', `${board}${serve}wait`], { cwd: dir, env, detached: true });
  defer(() => process.kill(-site.pid));
  await site.expect(/^ok$/m);

  for (const [job, failure] of [
    ['job.sh', 6],
    ['curl-job.sh', 22],
  ]) {
    const runJob = async (block) => {
      for (const name of ['run.txt', 'run.cast']) rmSync(join(dir, name), { force: true });
      const result = await run('sh', ['-c', block.replace('job.sh', job)], { cwd: dir, env });
      const endedAt = Date.now();
      const played = await run('script', ['-qec', 'asciinema cat run.cast', '/dev/null'], {
        cwd: dir,
      });
      return {
        ...result,
        endedAt,
        played: played.stdout,
        text: readFileSync(join(dir, 'run.txt'), 'utf8'),
      };
    };
    const good = await runJob(succeed);
    assert.is(good.status, 0, good.stdout + good.stderr);
    for (const record of [good.text, good.played])
      assert.match(
        record,
        /Linux version[^]*login: root[^]*uname -sm[^]*Linux x86_64\s[^]*result=0/,
      );
    assert.not.match(good.text, GUEST_PASSWORD);

    const bad = await runJob(panic);
    assert.is(bad.status, failure, bad.stdout + bad.stderr);
    for (const record of [bad.stdout + bad.stderr, bad.text, bad.played])
      assert.match(record, 'Kernel panic - not syncing: sysrq triggered crash', record);
    const [head, ...events] = readFileSync(join(dir, 'run.cast'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const [seconds] = events.findLast(([, , text]) => text.includes('panic')) ?? events.at(-1);
    assert.ok(bad.endedAt - 1000 * (head.timestamp + seconds) < AT_ONCE_MS);
    console.log(`ok   the CI guide's ${job}`);
  }
  assert.not.match(site.text, 'internal error');
});
