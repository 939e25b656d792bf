// An ESLint rule against import circles. Imports of types count too: they tie files together as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const known = new Map();

function fileOf(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(importer), specifier);
  return [`${path}.ts`, `${path}/index.ts`].find((file) => existsSync(file));
}

function importsOf(file) {
  if (!known.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'), true, true);
    known.set(
      file,
      importedFiles.flatMap(({ fileName }) => fileOf(file, fileName) ?? []),
    );
  }
  return known.get(file);
}

/** The shortest chain of imports from one file to another, if there is one. */
function chain(from, to) {
  const reached = new Map([[from, [from]]]);
  for (const [file, path] of reached) {
    if (file === to) return path;
    for (const next of importsOf(file)) if (!reached.has(next)) reached.set(next, [...path, next]);
  }
  return undefined;
}

export const circles = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    // An editor keeps the linter running while files change.
    known.delete(context.filename);
    const check = (node) => {
      const specifier = node.source?.value;
      const target = typeof specifier === 'string' && fileOf(context.filename, specifier);
      const circle = target && chain(target, context.filename);
      if (!circle) return;
      const names = circle.map((file) => relative(context.cwd, file)).join(' > ');
      context.report({ node, message: `this import closes a circle: ${names}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
      TSImportType: check,
    };
  },
};
