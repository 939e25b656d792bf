// Lint rules, among them the layering of src/ that docs/architecture.md describes.
import js from '@eslint/js';
import globals from 'globals';
import { existsSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import typescript from 'typescript-eslint';
import { circles } from './scripts/lint-circles.mjs';

// prettier-ignore
const BELOW_SERVER = ['config', 'wire', 'os', 'expect', 'getty', 'access', 'mux', 'records', 'lines', 'frontends', 'client'];

/** What each folder of src/ may import, besides its own files. */
const MAY_IMPORT = {
  config: [],
  wire: [],
  os: [],
  expect: ['config'],
  getty: ['config', 'os'],
  access: ['config', 'os'],
  mux: ['config', 'os', 'access/caller'],
  records: ['mux', 'config', 'os'],
  lines: ['mux', 'getty', 'wire', 'config', 'os'],
  frontends: ['access', 'expect', 'mux', 'records', 'wire', 'config', 'os'],
  client: ['expect', 'wire', 'config', 'os'],
  server: BELOW_SERVER,
  cli: [...BELOW_SERVER, 'server'],
};

const source = resolve(import.meta.dirname, 'src');

const layers = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const [layer, folder] = relative(source, context.filename).split('/');
    if (!(layer in MAY_IMPORT)) return {};
    const own = layer === 'frontends' ? `${layer}/${folder}` : layer;
    const check = (node) => {
      const path = node.source?.value;
      if (typeof path !== 'string') return;
      if (path === 'koffi' && layer !== 'os') {
        context.report({ node, message: 'native calls belong in src/os' });
      }
      if (!path.startsWith('.')) return;
      const target = relative(source, resolve(dirname(context.filename), path));
      // What lies directly in frontends/ is shared by all of them.
      if (
        layer === 'frontends' &&
        existsSync(resolve(source, `${target}.ts`)) &&
        dirname(target) === layer
      )
        return;
      if (![own, ...MAY_IMPORT[layer]].some((allowed) => `${target}/`.startsWith(`${allowed}/`))) {
        context.report({ node, message: `src/${own} may not import src/${target}` });
      }
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};

export default [
  { ignores: ['dist'] },
  js.configs.recommended,
  ...typescript.configs.strict,
  {
    languageOptions: { globals: globals.node },
    // Control characters are this program's daily business.
    rules: { 'no-control-regex': 'off', eqeqeq: 'error' },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { layers, circles } } },
    rules: {
      'local/layers': 'error',
      'local/circles': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  { files: ['test/**', 'bench/**'], rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
];
