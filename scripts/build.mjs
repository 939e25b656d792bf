// Builds dist/: one CommonJS bundle per command, so that starting a getty parses only getty code.
import { build } from 'esbuild';
import { readdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { precompile, PRECOMPILED, precompiledLoader } from './precompile.mjs';

const root = join(import.meta.dirname, '..');
const commands = readdirSync(join(root, 'src/cli/commands')).map((file) => [
  basename(file, '.ts'),
  `src/cli/commands/${file}`,
]);

const separateCommands = {
  name: 'separate-commands',
  setup(bundler) {
    bundler.onLoad({ filter: /./, namespace: 'precompiled' }, ({ path }) => ({
      contents: precompiledLoader(path),
    }));
    bundler.onResolve({ filter: /^\.\/commands\// }, ({ path }) =>
      basename(path) in PRECOMPILED
        ? { path: basename(path), namespace: 'precompiled' }
        : { path: `./${basename(path)}.js`, external: true },
    );
  },
};

const options = {
  absWorkingDir: root,
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20.17',
  packages: 'external',
  // import() becomes a late require(): Node's module loader costs several milliseconds to start.
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
};

// What a getty loads by import() is a bundle of its own, which the prompt does not wait for.
// Such a part has its own copy of each module, so only plain values and functions may pass.
const lateParts = {};
const separateLateParts = {
  name: 'separate-late-parts',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined;
      const name = `getty-${basename(path)}`;
      lateParts[name] = resolve(resolveDir, `${path}.ts`);
      return { path: `./${name}.js`, external: true };
    });
  },
};

const { getty, agetty, ...otherCommands } = Object.fromEntries(commands);
await build({ ...options, entryPoints: { getty, agetty }, plugins: [separateLateParts] });
await build({
  ...options,
  entryPoints: {
    main: 'src/cli/main.ts',
    index: 'src/index.ts',
    'history-writer': 'src/records/history/store/main.ts',
    'history-reader': 'src/records/history/read/main.ts',
    'search-thread': 'src/frontends/web/scripting/search-thread.ts',
    'pam-helper': 'src/os/pam-helper.ts',
    'login-child': 'src/server/gettys/login-child.ts',
    ...otherCommands,
    ...lateParts,
  },
  plugins: [separateCommands],
});

precompile(join(root, 'dist'));
await import('./build-page.mjs');
