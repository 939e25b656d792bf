// The package as users get it, made from a copy so that packing never rebuilds dist/ under other tests.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './harness';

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
