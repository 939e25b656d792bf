// Lets Node require TypeScript. It is tsx's work at a quarter of the start-up time, which counts when
// every test file is a process: each file is translated once, and no second thread is started.
/* eslint-disable @typescript-eslint/no-require-imports -- this is what makes imports work */
const fs = require('node:fs');
const { join } = require('node:path');

const CACHE = join(__dirname, '../../node_modules/.cache/gettyplex-tests');
const OPTIONS = {
  loader: 'ts',
  format: 'cjs',
  target: 'node20.17',
  sourcemap: 'inline',
  sourcesContent: false,
  supported: { 'dynamic-import': false },
};

function translated(path) {
  const { mtimeMs, size } = fs.statSync(path);
  const stamp = `// ${mtimeMs} ${size}\n`;
  const cached = join(CACHE, path.replaceAll('/', '%').slice(-200));
  const known = fs.existsSync(cached) ? fs.readFileSync(cached, 'utf8') : '';
  if (known.startsWith(stamp)) return known.slice(stamp.length);
  const source = fs.readFileSync(path, 'utf8');
  const { code } = require('esbuild').transformSync(source, { ...OPTIONS, sourcefile: path });
  fs.mkdirSync(CACHE, { recursive: true });
  fs.writeFileSync(`${cached}.${process.pid}`, stamp + code);
  fs.renameSync(`${cached}.${process.pid}`, cached);
  return code;
}

exports.translated = translated;

process.setSourceMapsEnabled(true);
require.extensions['.ts'] = (module, path) => module._compile(translated(path), path);
