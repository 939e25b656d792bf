// Has V8 compile a bundle at build time, which saves a getty a fifth of Node's own start-up time.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

// Both sides must agree on these. V8 checks little of a cache, so its name says which Node made it.
const SHARED = `
  const code = '(function (module, require, __dirname) {' + fs.readFileSync(filename, 'utf8') + '\\n})';
  const cache = [filename, process.arch, process.version, fs.statSync(process.execPath, { throwIfNoEntry: false })?.size, 'cache'].join('.');`;

/** The source of a module that stands for dist/NAME.js, and uses its cache if there is one. */
export function precompiledLoader(name) {
  return `
    const fs = require('node:fs');
    const filename = __dirname + '/${name}.js';
    ${SHARED}
    const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
    const script = new (require('node:vm').Script)(code, { filename, cachedData });
    script.runInThisContext()(module, (id) => require(id), __dirname);`;
}

export function precompile(dist, name, node = process.execPath) {
  for (const file of readdirSync(dist)) {
    if (file.startsWith(`${name}.`) && file.endsWith('.cache')) rmSync(join(dist, file));
  }
  // In a process of its own, since a cache holds only under the V8 flags that it was made with.
  const program = `
    const filename = process.argv[1];
    ${SHARED}
    v8.setFlagsFromString('--no-lazy');
    const script = new vm.Script(code, { filename });
    v8.setFlagsFromString('--lazy');
    fs.writeFileSync(cache + '.new', script.createCachedData());
    fs.renameSync(cache + '.new', cache);`;
  execFileSync(node, ['-e', program, join(dist, `${name}.js`)], { env: {} });
}
