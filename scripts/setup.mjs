// Makes a checkout ready to run: installs the dependencies if they are missing or stale, then builds.
// --tests also installs test/package.json's, which compile. --types also builds the library's types.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');

function run(cwd, program, args) {
  // Standard input and output stay untouched: `npm start` may be running over them.
  const { status } = spawnSync(program, args, { cwd, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function install(folder, ...flags) {
  // An npm that runs us passes its own flags down, such as those of a global install.
  const here = ['--global=false', '--location=project', `--prefix=${folder}`, '--dry-run=false'];
  run(folder, 'npm', ['ci', ...here, '--include=dev', '--no-audit', '--no-fund', ...flags]);
}

function packagesIn(lockFile) {
  const path = join(root, lockFile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

function isInstalled() {
  const installed = packagesIn('node_modules/.package-lock.json');
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
  );
}

function testsHaveTerminals() {
  try {
    return Boolean(createRequire(join(root, 'test/package.json'))('node-pty'));
  } catch {
    return false;
  }
}

const { npm_config_global: isGlobal, npm_config_install_links: installsLinks } = process.env;
if (isGlobal === 'true' && installsLinks !== 'true' && root.includes('/_cacache/tmp/git-clone')) {
  // npm would install a link to this temporary clone, and then delete the clone.
  console.error('To install from git with --global, npm also needs --install-links.');
  process.exit(1);
}
if (!isInstalled()) {
  console.error('Installing dependencies...');
  // None of them needs its script, and our own would build a second time.
  install(root, '--ignore-scripts');
}
if (process.argv.includes('--tests') && !testsHaveTerminals()) {
  console.error('Compiling node-pty for the tests, which takes g++, make and python3...');
  install(join(root, 'test'));
}
await import('./build.mjs');
if (process.argv.includes('--types')) {
  run(root, process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'scripts/types.json']);
}
