// Writes the reference pages, man pages and completions. With --check, only names those that are stale.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { COMMAND_PAGES, MAIN_PAGE } from './command-pages';
import { BASH, ZSH } from './completions';
import { FORMAT_PAGES } from './format-pages';
import { contents, markdown, markdownName } from './markdown';
import { roff } from './roff';

const ROOT = join(__dirname, '../..');
// Anything else in these is removed.
const GENERATED_FOLDERS = ['completions', 'docs/reference', 'man'];

const read = (file: string): string | undefined =>
  existsSync(join(ROOT, file)) ? readFileSync(join(ROOT, file), 'utf8') : undefined;

const wanted = new Map([
  ['completions/gettyplex.bash', BASH],
  ['completions/_gettyplex', ZSH],
  [
    'docs/reference/README.md',
    contents({ Command: [MAIN_PAGE, ...COMMAND_PAGES], File: FORMAT_PAGES }),
  ],
]);
for (const page of [MAIN_PAGE, ...COMMAND_PAGES, ...FORMAT_PAGES]) {
  wanted.set(`docs/reference/${markdownName(page)}`, markdown(page));
  wanted.set(`man/${page.name}.${page.section}`, roff(page));
}

// npm links only the man pages that are listed one by one.
const manifest = JSON.parse(read('package.json') ?? '');
manifest.man = [...wanted.keys()].filter((file) => file.startsWith('man/')).sort();
wanted.set('package.json', `${JSON.stringify(manifest, null, 2)}\n`);

const present = GENERATED_FOLDERS.filter((folder) => existsSync(join(ROOT, folder))).flatMap(
  (folder) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`),
);
const stale = [...new Set([...wanted.keys(), ...present])].filter(
  (file) => read(file) !== wanted.get(file),
);

for (const file of stale) {
  console.log(file);
  if (process.argv.includes('--check')) {
    process.exitCode = 1;
    continue;
  }
  const [path, text] = [join(ROOT, file), wanted.get(file)];
  mkdirSync(dirname(path), { recursive: true });
  if (text === undefined) rmSync(path);
  else writeFileSync(path, text);
}
