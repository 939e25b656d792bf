// Parts of Debian that tests fetch once, and keep between runs.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const shell = (script, cwd) =>
  execFileSync('bash', ['-ec', `set -o pipefail\n${script}`], { cwd, stdio: ['ignore', 2, 2] });

/** Shell text that unpacks debs/ into root/, with /usr merged and without what only people read. */
export const UNPACK_DEBS = `
  for folder in bin sbin lib lib64; do mkdir -p root/usr/$folder; ln -s usr/$folder root/$folder; done
  for deb in debs/*.deb; do
    dpkg-deb --fsys-tarfile $deb | tar -x --keep-directory-symlink -C root \\
      --exclude ./usr/share/locale --exclude ./usr/share/doc --exclude ./usr/share/man --exclude gconv
  done`;

/** The folder in which the script has run. Removing it makes the next run fetch anew. */
export function cached(what, script) {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gettyplex');
  const folder = join(cache, createHash('sha256').update(script).digest('hex').slice(0, 12));
  if (fs.existsSync(folder)) return folder;
  console.log(`fetching ${what} into ${folder}`);
  fs.mkdirSync(cache, { recursive: true });
  const work = fs.mkdtempSync(`${folder}.`);
  try {
    shell(script, work);
    if (!fs.existsSync(folder)) fs.renameSync(work, folder);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return folder;
}
