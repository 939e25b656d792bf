// Builds dist/: one CommonJS bundle per command, so that starting a getty parses only getty code.
import { build } from 'esbuild';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { precompile, precompiledLoader } from './precompile.mjs';

const root = join(import.meta.dirname, '..');
const commands = readdirSync(join(root, 'src/cli/commands')).map((file) => [
  basename(file, '.ts'),
  `src/cli/commands/${file}`,
]);

const separateCommands = {
  name: 'separate-commands',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/commands\/a?getty$/ }, ({ path }) => ({
      path: basename(path),
      namespace: 'precompiled',
    }));
    bundler.onLoad({ filter: /./, namespace: 'precompiled' }, ({ path }) => ({
      contents: precompiledLoader(path),
    }));
    bundler.onResolve({ filter: /^\.\/commands\// }, ({ path }) => ({
      path: `./${basename(path)}.js`,
      external: true,
    }));
  },
};

await build({
  absWorkingDir: root,
  entryPoints: {
    main: 'src/cli/main.ts',
    index: 'src/index.ts',
    'history-writer': 'src/records/history/store/main.ts',
    'history-reader': 'src/records/history/read/main.ts',
    'search-thread': 'src/frontends/web/scripting/search-thread.ts',
    'pam-helper': 'src/os/pam-helper.ts',
    'login-child': 'src/server/gettys/login-child.ts',
    ...Object.fromEntries(commands),
  },
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20.17',
  packages: 'external',
  // import() becomes a late require(): Node's module loader costs several milliseconds to start.
  supported: { 'dynamic-import': false },
  plugins: [separateCommands],
  logLevel: 'warning',
});

for (const name of ['getty', 'agetty']) precompile(join(root, 'dist'), name);
await import('./build-page.mjs');
