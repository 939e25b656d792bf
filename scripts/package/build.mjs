// Builds a .deb and a tarball for each processor. Arguments name the processors (amd64, arm64,
// armhf); --out DIR says where to put them, and --only deb or --only tar leaves the other kind out.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { buildDeb } from './deb.mjs';
import { PROCESSORS } from './processors.mjs';
import { buildTarball } from './tarball.mjs';
import { ROOT, stageProgram } from './program.mjs';

const KINDS = { deb: buildDeb, tar: buildTarball };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { out: { type: 'string', default: join(ROOT, 'packages') }, only: { type: 'string' } },
});

function pick(table, names, what) {
  const unknown = names.find((name) => !Object.hasOwn(table, name));
  if (unknown === undefined) return names.length > 0 ? names : Object.keys(table);
  console.error(`"${unknown}" is no ${what}: choose from ${Object.keys(table).join(', ')}`);
  process.exit(64);
}

const kinds = pick(KINDS, values.only ? [values.only] : [], 'kind of package');
const out = resolve(values.out);
process.umask(0o022);
mkdirSync(out, { recursive: true });
for (const name of pick(PROCESSORS, positionals, 'processor')) {
  const work = mkdtempSync(join(tmpdir(), 'gettyplex-package-'));
  try {
    const program = stageProgram(work, PROCESSORS[name]);
    for (const kind of kinds) console.log(KINDS[kind]({ ...program, work, out }));
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
