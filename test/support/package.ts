// The package as users get it, made from a copy so that packing never rebuilds dist/ under other tests.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { VERSION } from '../../src/config/version';
import { ROOT, tempDir } from './harness';

export const NPM_QUIETLY = ['--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];

/** Copies what a commit of the work tree would hold into `folder`. */
export function copyCheckout(folder) {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const files = execFileSync('git', args, { cwd: ROOT, encoding: 'utf8' }).split('\0');
  for (const file of files.filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  return folder;
}

/** Runs `npm pack` on a copy under `folder`, and gives the tarball's path. */
export function pack(folder) {
  const copy = copyCheckout(join(folder, 'packed'));
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(copy, 'node_modules'));
  const output = execFileSync('npm', ['pack', ...NPM_QUIETLY], { cwd: copy, encoding: 'utf8' });
  return join(copy, output.trim().split('\n').at(-1));
}

/** This build, laid out as `npm install --global` does under a new prefix. */
export function installedCopy() {
  const prefix = tempDir();
  const folder = join(prefix, 'lib/node_modules/gettyplex');
  for (const name of ['bin', 'dist', 'etc', 'package.json'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(folder, 'node_modules'));
  const program = join(prefix, 'bin/gettyplex');
  mkdirSync(join(prefix, 'bin'));
  symlinkSync(join(folder, 'bin/gettyplex'), program);
  return { prefix, folder, program };
}

/** Builds one package of the present dist/ into `folder`, and gives its path. Packing is slow. */
export function buildPackage(folder, processor, kind, compression = 'none', checkout = ROOT) {
  const args = [join(checkout, 'scripts/package/build.mjs'), '--out', folder, '--only', kind];
  const env = { ...process.env, DPKG_DEB_COMPRESSOR_TYPE: compression };
  return execFileSync(process.execPath, [...args, processor], { env, encoding: 'utf8' }).trim();
}

export const LATER_VERSION = '99.0.0';

/** Gives every bundle of a built copy the version of a later release. */
export function renumber(folder) {
  const bundles = readdirSync(join(folder, 'dist')).filter((name) => name.endsWith('.js'));
  for (const file of ['package.json', ...bundles.map((name) => `dist/${name}`)]) {
    const text = readFileSync(join(folder, file), 'utf8');
    const named = new RegExp(`(VERSION =|"version":) "${VERSION}"`, 'g');
    writeFileSync(join(folder, file), text.replace(named, `$1 "${LATER_VERSION}"`));
  }
}

/** A built checkout of a later release, under `folder`. */
export function laterRelease(folder) {
  const copy = copyCheckout(join(folder, 'later'));
  cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
  renumber(copy);
  return copy;
}
