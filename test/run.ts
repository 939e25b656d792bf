// Runs each test file in a process of its own, a few at a time. Arguments filter by path.
import { spawn } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { judgeKeywords } from './support/keyword-coverage';
import { translated } from './support/typescript.cjs';

const FILE_TIME_LIMIT_MS = 280_000;
// Most tests wait on child processes and ptys more than they compute.
const JOBS = Number(process.env.TEST_JOBS) || Math.min(8, availableParallelism() + 3);

const root = join(__dirname, '..');
// Long files start first, so that none is left running alone at the end.
const LONGEST =
  /faults\/(resources|logs)|client\/(status|escapes|handover)|web\/page|history\/server|lines\/ipmi\.|docs\/.*guides|conserver\/passwords/;
const weight = (file) => (LONGEST.test(file) ? 1e9 : statSync(join(root, file)).size);
// These fetch from npm and Debian, so they have scripts of their own.
const ON_REQUEST = /^test\/(package\/(install|deb)\.|arm\/)/;
const filters = process.argv.slice(2);
const files = readdirSync(__dirname, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts') && !/^(machine|node_modules)\//.test(file))
  .map((file) => `test/${file}`)
  .filter((file) =>
    filters.length === 0 ? !ON_REQUEST.test(file) : filters.some((filter) => file.includes(filter)),
  )
  .sort((a, b) => weight(b) - weight(a));

const totals = { passed: 0, failed: 0, skipped: 0 };
const runs = [];

async function runFile(file) {
  const started = Date.now();
  const child = spawn(process.execPath, ['--require', './test/support/typescript.cjs', file], {
    cwd: root,
    env: { ...process.env, NO_COLOR: '1', NODE_EXTRA_CA_CERTS: undefined },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: FILE_TIME_LIMIT_MS,
  });
  let output = '';
  child.stdout.on('data', (bytes) => (output += bytes));
  child.stderr.on('data', (bytes) => (output += bytes));
  const status = await new Promise((resolve) => child.on('close', resolve));
  runs.push({ file, output });

  const count = (label) => Number(new RegExp(`${label}: +(\\d+)`).exec(output)?.[1] ?? 0);
  const skips = output.match(/^skipped: .*$/gm) ?? [];
  const ok = status === 0 && count('Total') + skips.length > 0;
  totals.passed += count('Passed');
  totals.skipped += skips.length;
  if (!ok) totals.failed += Math.max(1, count('Total') - count('Passed'));
  const seconds = ((Date.now() - started) / 1000).toFixed(1);
  console.log(`${ok ? 'ok  ' : 'FAIL'} ${file} (${count('Passed')} in ${seconds} s)`);
  for (const line of ok ? skips : [output]) console.log(`     ${line}`);
}

async function worker() {
  for (let file; (file = files.shift());) await runFile(file);
}

// Otherwise, in a fresh clone, every test file would start a translator of its own.
for (const folder of ['src', 'test'])
  for (const file of readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }))
    if (file.endsWith('.ts') && !/^node_modules|web\/page\//.test(file))
      translated(join(root, folder, file));

Promise.all(Array.from({ length: JOBS }, worker)).then(() => {
  if (filters.length === 0 && !process.env.TEST_ONLY) {
    const { ok, report } = judgeKeywords(runs);
    console.log(report);
    if (!ok) totals.failed++;
  }
  console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
  process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;
});
