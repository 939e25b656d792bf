// Writes the reference pages, man pages and completions. With --check, only names those that are stale.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { COMMAND_PAGES, MAIN_PAGE } from './command-pages';
import { BASH, ZSH } from './completions';
import { FORMAT_PAGES } from './format-pages';
import { contents, isGenerated, markdown, markdownName } from './markdown';
import { roff } from './roff';

const ROOT = join(__dirname, '../..');

const read = (file: string): string | undefined =>
  existsSync(join(ROOT, file)) ? readFileSync(join(ROOT, file), 'utf8') : undefined;

const filesIn = (folder: string): string[] =>
  existsSync(join(ROOT, folder))
    ? readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`)
    : [];

const handWritten = new Map(
  filesIn('docs/reference')
    .map((file) => [file, read(file) ?? ''] as const)
    .filter(([, text]) => !isGenerated(text)),
);

const wanted = new Map([
  ['completions/gettyplex.bash', BASH],
  ['completions/_gettyplex', ZSH],
  [
    'docs/reference/README.md',
    contents({ Command: [MAIN_PAGE, ...COMMAND_PAGES], File: FORMAT_PAGES }, handWritten),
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

for (const file of handWritten.keys())
  if (wanted.has(file)) throw new Error(`${file} is a generated page's name: rename that file`);

// What is here and no longer wanted is removed.
const present = ['completions', 'docs/reference', 'man']
  .flatMap(filesIn)
  .filter((file) => !handWritten.has(file));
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
