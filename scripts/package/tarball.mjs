// Makes the tarball: one folder that runs wherever it is unpacked.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { copy, MANIFEST, replaceFirstLine, run } from './program.mjs';

// A "#!" line cannot name a file beside itself. To a shell the second line runs our Node; to Node
// it is a string and a comment.
const OWN_NODE = `#!/bin/sh
':' //; self=$(readlink -f "$0"); exec "\${self%/*}/node" "$0" "$@"`;

export function buildTarball({ folder, processor, licences, work, out }) {
  const top = join(work, 'gettyplex');
  cpSync(folder, top, { recursive: true });
  for (const name of ['README.md', 'docs', 'etc', 'man', 'completions'])
    copy(name, join(top, name));
  writeFileSync(join(top, 'LICENSE'), licences);
  if (processor.nodeDigest) replaceFirstLine(top, OWN_NODE);

  const file = join(out, `gettyplex-${MANIFEST.version}-linux-${processor.debian}.tar.gz`);
  run(work, 'tar', '--owner=0', '--group=0', '--sort=name', '-czf', file, 'gettyplex');
  return file;
}
