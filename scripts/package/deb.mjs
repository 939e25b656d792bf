// Makes the Debian package. Its maintainer scripts are the files in debian/.
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copy, filesUnder, MANIFEST, replaceFirstLine, ROOT, run } from './program.mjs';

const HOME = '/usr/lib/gettyplex';
const DOC = 'usr/share/doc/gettyplex';
const MAINTAINER = 'gettyplex maintainers <maintainers@gettyplex.example>';

/** What goes where, as it is. */
const COPIES = {
  'README.md': `${DOC}/README.md`,
  docs: `${DOC}/docs`,
  etc: `${DOC}/examples`,
  'etc/pam.d/conserver': 'etc/pam.d/conserver',
  'completions/gettyplex.bash': 'usr/share/bash-completion/completions/gettyplex',
  'completions/_gettyplex': 'usr/share/zsh/vendor-completions/_gettyplex',
  'scripts/package/debian/lintian-overrides': 'usr/share/lintian/overrides/gettyplex',
};

const DESCRIPTION = `serial login prompt and shared console server
 gettyplex is a getty that sets a line up from gettytab or from agetty's
 arguments, and a console server in which many people watch a serial port,
 one types, and everything is kept. It reads the files of conserver, comservd
 and consolefs unchanged.
 .
 Installing it takes over no line and opens no port.`;

/** The newest glibc that any of the native files asks for. */
function neededGlibc(folder) {
  const minors = filesUnder(folder)
    .filter((file) => /[./]node$/.test(file))
    .flatMap((file) => [...fs.readFileSync(file, 'latin1').matchAll(/\0GLIBC_2\.(\d+)/g)])
    .map(([, minor]) => Number(minor));
  return `2.${Math.max(...minors)}`;
}

function control(root, { debian, nodeDigest }) {
  const depends = [`libc6 (>= ${neededGlibc(root)})`, 'libstdc++6', 'libgcc-s1', 'libpam-runtime'];
  const fields = {
    Package: 'gettyplex',
    Version: MANIFEST.version,
    Architecture: debian,
    Maintainer: MAINTAINER,
    'Installed-Size': parseInt(run(root, 'du', '-sk', '--apparent-size', '.')),
    Depends: [...depends, ...(nodeDigest ? [] : ['nodejs (>= 20.17)'])].join(', '),
    Suggests: 'libipmiconsole2',
    Section: 'admin',
    Priority: 'optional',
    Description: DESCRIPTION,
  };
  return Object.entries(fields)
    .map(([name, value]) => `${name}: ${value}\n`)
    .join('');
}

function changelog() {
  const date = new Date(Number(process.env.SOURCE_DATE_EPOCH) * 1000 || Date.now());
  const signed = `${MAINTAINER}  ${date.toUTCString().replace('GMT', '+0000')}`;
  const entry = `  * Release ${MANIFEST.version}. README.md leads to its manual.`;
  return `gettyplex (${MANIFEST.version}) unstable; urgency=medium\n\n${entry}\n\n -- ${signed}\n`;
}

/** A unit finds an npm prefix through PATH. Here the program has one place, and no other copy counts. */
function packagedUnit(text) {
  return text
    .replace(/(^#.*\n)*^Environment=PATH=.*\n/m, '')
    .replace(/^(ExecStart=.*\/env(?: -u \w+)*) gettyplex /m, '$1 /usr/bin/gettyplex ');
}

export function buildDeb({ folder, processor, licences, work, out }) {
  const root = join(work, 'deb');
  const write = (path, content) => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), content);
  };
  const read = (...path) => fs.readFileSync(join(ROOT, ...path), 'utf8');
  const packed = (text) => gzipSync(text, { level: 9 });

  fs.cpSync(folder, join(root, HOME), { recursive: true });
  fs.rmSync(join(root, HOME, 'bin/link-units'));
  replaceFirstLine(join(root, HOME), `#!${processor.nodeDigest ? HOME : '/usr'}/bin/node`);
  fs.mkdirSync(join(root, 'usr/bin'));
  fs.symlinkSync(relative('/usr/bin', `${HOME}/bin/gettyplex`), join(root, 'usr/bin/gettyplex'));

  for (const [from, to] of Object.entries(COPIES)) copy(from, join(root, to));
  for (const name of fs.readdirSync(join(ROOT, 'etc/systemd'))) {
    if (!/^gettyplex.*\.service$/.test(name)) continue;
    write(`usr/lib/systemd/system/${name}`, packagedUnit(read('etc/systemd', name)));
    fs.rmSync(join(root, DOC, 'examples/systemd', name));
  }
  for (const name of fs.readdirSync(join(ROOT, 'man')))
    write(`usr/share/man/man${name.at(-1)}/${name}.gz`, packed(read('man', name)));
  write(`${DOC}/copyright`, licences);
  write(`${DOC}/changelog.gz`, packed(changelog()));
  run(root, 'find', '.', '-type', 'd', '-empty', '-delete');
  run(root, 'chmod', '-R', 'u+w,go=rX', '.');

  const files = filesUnder(join(root, 'usr')).map((file) => relative(root, file));
  const sums = run(root, 'md5sum', ...files.sort());
  write('DEBIAN/control', control(root, processor));
  write('DEBIAN/md5sums', sums);
  write('DEBIAN/conffiles', '/etc/pam.d/conserver\n');
  for (const script of ['postinst', 'prerm', 'postrm']) {
    write(`DEBIAN/${script}`, read('scripts/package/debian', script));
    fs.chmodSync(join(root, 'DEBIAN', script), 0o755);
  }

  const file = join(out, `gettyplex_${MANIFEST.version}_${processor.debian}.deb`);
  // Every dpkg reads xz, and a small machine needs little memory for this level.
  const compression = process.env.DPKG_DEB_COMPRESSOR_TYPE ? [] : ['-Zxz', '-z3'];
  run(work, 'dpkg-deb', '--root-owner-group', ...compression, '--build', root, file);
  return file;
}
