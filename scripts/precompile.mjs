// Has V8 compile bundles at build time, which saves a getty or a server about a fifth of its start.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** A getty runs most of its code at once. A server compiles a function when it first needs it. */
export const PRECOMPILED = { getty: 'whole', agetty: 'whole', serve: 'outline' };

// Both sides must agree on these. V8 checks little of a cache, so its name says which Node made it,
// and from which text where there is time for a checksum.
const SHARED = `
  const bytes = fs.readFileSync(filename);
  const code = '(function (module, require, __dirname) {' + bytes + '\\n})';
  const node = [process.arch, process.version, fs.statSync(process.execPath, { throwIfNoEntry: false })?.size];
  const cache = [filename, ...node, how === 'whole' ? bytes.length : require('node:zlib').crc32(bytes), 'cache'].join('.');`;

/** The source of a module that stands for dist/NAME.js, and uses its cache if there is one. */
export function precompiledLoader(name) {
  return `
    const fs = require('node:fs');
    const [filename, how] = [__dirname + '/${name}.js', '${PRECOMPILED[name]}'];
    ${SHARED}
    const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
    const script = new (require('node:vm').Script)(code, { filename, cachedData });
    const load = Object.assign((id) => require(id), { resolve: (id) => require.resolve(id) });
    script.runInThisContext()(module, load, __dirname);`;
}

export function precompile(dist, node = process.execPath) {
  for (const file of readdirSync(dist)) if (file.endsWith('.cache')) rmSync(join(dist, file));
  // In a process of its own, since a cache holds only under the V8 flags that it was made with.
  const program = `
    for (const [name, how] of ${JSON.stringify(Object.entries(PRECOMPILED))}) {
      const filename = process.argv[1] + '/' + name + '.js';
      ${SHARED}
      if (how === 'whole') v8.setFlagsFromString('--no-lazy');
      const script = new vm.Script(code, { filename });
      v8.setFlagsFromString('--lazy');
      fs.writeFileSync(cache + '.new', script.createCachedData());
      fs.renameSync(cache + '.new', cache);
    }`;
  execFileSync(node, ['-e', program, dist], { env: {} });
}
