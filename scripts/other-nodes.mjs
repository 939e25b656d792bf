// Runs the tests that lean most on Node's own behaviour under its later releases, from npm's `node`
// package. Arguments replace the choice of tests.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const RELEASES = [22, 24];
const SMOKE_TESTS = [
  'os/base',
  'getty/hand-over',
  'lines/exec',
  'conserver/tls',
  'package/links',
  'package/library',
];

const root = join(import.meta.dirname, '..');
const filters = process.argv.length > 2 ? process.argv.slice(2) : SMOKE_TESTS;

function run(program, args, env = process.env) {
  const { status } = spawnSync(program, args, { cwd: root, env, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

for (const release of RELEASES) {
  const prefix = join(
    process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
    `gettyplex/node-${release}`,
  );
  const bin = join(prefix, 'node_modules/node/bin');
  if (!existsSync(join(bin, 'node'))) {
    mkdirSync(prefix, { recursive: true });
    run('npm', ['install', '--prefix', prefix, '--no-audit', '--no-fund', `node@${release}`]);
  }
  // bin/gettyplex runs whichever node comes first.
  const env = { ...process.env, PATH: `${bin}:${process.env.PATH}` };
  run('node', ['--version'], env);
  run('node', ['--require', './test/support/typescript.cjs', 'test/run.ts', ...filters], env);
}
