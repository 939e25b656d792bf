// Builds dist/web/: the browser console's page, its bundled files and their licence notices.
import { build } from 'esbuild';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const root = join(import.meta.dirname, '..');
const [source, target] = ['src/frontends/web/page', join(root, 'dist/web')];
const read = (...path) => readFileSync(join(root, ...path), 'utf8');

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['main.ts', 'style.css', 'icon.svg'].map((name) => `${source}/${name}`),
  outdir: target,
  entryNames: '[name]-[hash]',
  loader: { '.svg': 'copy' },
  bundle: true,
  // The list does not wait for xterm.js.
  splitting: true,
  format: 'esm',
  target: 'es2022',
  minify: true,
  banner: { js: '/* The licences of the libraries in here: /assets/licences.txt */' },
  metafile: true,
  write: false,
  logLevel: 'warning',
});
const files = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));

const libraries = Object.keys(metafile.inputs).flatMap(
  (path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
);
const notices = [...new Set(libraries)].sort().map((name) => {
  const { version } = JSON.parse(read('node_modules', name, 'package.json'));
  return `${name} ${version}\n\n${read('node_modules', name, 'LICENSE')}`;
});
files.set('licences.txt', notices.join('\n\n'));

const hashed = (_, name, extension) =>
  `assets/${[...files.keys()].find((file) => file.startsWith(`${name}-`) && file.endsWith(extension))}`;
files.set(
  'index.html',
  read(source, 'index.html')
    .replace(/<!-- include (\S+) -->/g, (_, path) => read(source, path))
    .replace(/assets\/(\w+)(\.(?:js|css|svg))/g, hashed),
);

mkdirSync(target, { recursive: true });
for (const name of readdirSync(target)) if (!files.has(name)) rmSync(join(target, name));
for (const [name, content] of files) {
  // A server that starts during a build must not read half a file.
  const draft = join(target, '..', `.page-${process.pid}`);
  writeFileSync(draft, content);
  renameSync(draft, join(target, name));
}
