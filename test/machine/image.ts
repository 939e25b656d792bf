// Makes the guest's files: a small Debian that is kept between runs, and our package on top of it.
// Both are cpio archives that the kernel unpacks into memory, so nothing the guest writes lasts.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { ACCOUNTS, hashPassword } from '../support/namespace';
import { NPM_QUIETLY, pack } from '../support/package';

const PACKAGES =
  'base-files base-passwd coreutils dash grep sed util-linux mount login libpam-runtime libc-bin libstdc++6 libatomic1 systemd udev kmod';
// prettier-ignore
const MODULES = [
  'usb-common', 'usbcore', 'xhci-hcd', 'xhci-pci', 'usbserial', 'ftdi_sio',
  '9p', '9pnet', '9pnet_fd', 'netfs', 'fscache',
];

const DEBIAN = `
  apt_get() { apt-get -qq -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" "$@"; }
  mkdir -p debs/partial root/usr/bin root/usr/sbin root/usr/lib root/usr/lib64 kernel
  for folder in bin sbin lib lib64; do ln -s usr/$folder root/$folder; done
  # Against an empty list of installed packages, apt fetches all that they depend on.
  : >status
  apt_get -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD" -o Dir::Cache::archives=debs \\
    install --yes --download-only --no-install-recommends ${PACKAGES}
  for deb in debs/*.deb; do
    dpkg-deb --fsys-tarfile $deb | tar -x --keep-directory-symlink -C root \\
      --exclude ./usr/share/locale --exclude ./usr/share/doc --exclude ./usr/share/man --exclude gconv
  done

  apt_get download $(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: //p')
  dpkg-deb --fsys-tarfile linux-*.deb | tar -x -C kernel --wildcards './boot/vmlinuz-*' \\
    '*/modules.builtin*' '*/modules.order' ${MODULES.map((name) => `'*/${name}.ko*'`).join(' ')}
  mv kernel/boot/vmlinuz-* vmlinuz
  cp -a $(find kernel -type d -name modules -prune) root/usr/lib/

  # What the packages' own set-up would make, or would take long to run under emulation.
  rmdir root/var/run root/var/lock
  ln -s /run root/var/run
  cp root/usr/share/base-passwd/*.master .
  cd root/usr/lib/udev/rules.d
  ls | grep -Ev '^(50-udev-default|60-serial|80-drivers|99-systemd)' | xargs rm
  cd ../../../../..
  (cd root && find . | cpio --quiet -o -H newc -R 0:0) >debian.cpio
  rm -rf debs root kernel *.deb *.bin status
`;

const shell = (script, cwd) =>
  execFileSync('bash', ['-ec', `set -o pipefail\n${script}`], { cwd, stdio: ['ignore', 2, 2] });

/** The folder with the kernel and Debian's files. Removing it makes the next run fetch them anew. */
function debian() {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gettyplex');
  const folder = join(cache, createHash('sha256').update(DEBIAN).digest('hex').slice(0, 12));
  if (fs.existsSync(folder)) return folder;
  console.log(`fetching Debian's kernel and systemd into ${folder}`);
  fs.mkdirSync(cache, { recursive: true });
  const work = fs.mkdtempSync(`${folder}.`);
  try {
    shell(DEBIAN, work);
    if (!fs.existsSync(folder)) fs.renameSync(work, folder);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return folder;
}

function accountFiles(base) {
  const accounts = Object.entries(ACCOUNTS);
  const file = (master, row) => {
    const services = master ? fs.readFileSync(join(base, master), 'utf8').trim().split('\n') : [];
    const others = services.filter((line) => !(line.split(':')[0] in ACCOUNTS));
    return [...accounts.map(row), ...others, ''].join('\n');
  };
  return {
    'etc/passwd': file('passwd.master', ([name, { uid }]) => `${name}:x:${uid}:${uid}::/:/bin/sh`),
    'etc/group': file('group.master', ([name, { uid }]) => `${name}:x:${uid}:`),
    'etc/shadow': file(
      '',
      ([name, { password }]) => `${name}:${hashPassword(password)}:19000::::::`,
    ),
  };
}

// Slow under emulation, and no part of what is tested.
// prettier-ignore
const MASKED = [
  'ldconfig', 'systemd-sysusers', 'systemd-firstboot', 'systemd-logind', 'getty-static',
  'systemd-udev-trigger', 'systemd-random-seed', 'systemd-journal-catalog-update', 'modprobe@',
  'systemd-machine-id-commit', 'systemd-repart', 'systemd-binfmt', 'systemd-pstore',
];

// The folder is one that systemd does not search, so the units have to find it.
export const PREFIX = '/opt/node';

// Runs once, before systemd: what an administrator does after `npm install --global`.
const INIT = `#!/bin/sh -e
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc
depmod
systemctl --root=/ link ${PREFIX}/lib/node_modules/gettyplex/etc/systemd/*
systemctl --root=/ enable control gettyplex-serial@ttyS0 gettyplex-vc@tty1
exec /lib/systemd/systemd
`;

// The tests' way in: a shell on the second UART. Of all devices, udev is told only of the UARTs.
const CONTROL = `[Unit]
After=systemd-udevd.service
[Service]
Environment=PATH=${PREFIX}/bin:/usr/sbin:/usr/bin
ExecStartPre=udevadm trigger --action=add --subsystem-match=tty --sysname-match=ttyS*
ExecStart=sh -c 'exec <>/dev/ttyS1 >&0; stty raw -echo 115200; echo control is ready; cat | sh'
IgnoreSIGPIPE=no
[Install]
WantedBy=multi-user.target
`;

function writeOwnFiles(root, base) {
  const files = {
    ...accountFiles(base),
    init: INIT,
    'etc/environment': '',
    'etc/default/locale': '',
    'etc/hostname': 'guest\n',
    'etc/hosts': '127.0.0.1 localhost guest\n',
    'etc/machine-id': `${'1'.repeat(32)}\n`,
    'etc/nsswitch.conf': 'passwd: files\ngroup: files\nshadow: files\nhosts: files\n',
    'etc/pam.d/common-auth': 'auth required pam_unix.so\n',
    'etc/pam.d/common-account': 'account required pam_unix.so\n',
    'etc/pam.d/common-session': 'session required pam_unix.so\n',
    'etc/pam.d/common-password': 'password required pam_deny.so\n',
    'etc/systemd/system/control.service': CONTROL,
  };
  for (const [path, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), text);
  }
  fs.chmodSync(join(root, 'init'), 0o755);
  fs.chmodSync(join(root, 'etc/shadow'), 0o600);
  for (const name of MASKED) {
    fs.symlinkSync('/dev/null', join(root, `etc/systemd/system/${name}.service`));
  }
}

/** Builds in `folder`, and gives the paths of the kernel and of its initial file system. */
export function buildImage(folder) {
  process.umask(0o022);
  const base = debian();
  const root = join(folder, 'root');
  writeOwnFiles(root, base);
  const prefix = join(root, PREFIX);
  execFileSync('npm', ['install', '--global', '--prefix', prefix, ...NPM_QUIETLY, pack(folder)]);
  fs.copyFileSync(process.execPath, join(prefix, 'bin/node'));
  const initrd = join(folder, 'initrd');
  fs.copyFileSync(join(base, 'debian.cpio'), initrd);
  shell('find . | cpio --quiet -o -H newc -R 0:0 >>../initrd; rm -rf "$PWD"', root);
  return { kernel: join(base, 'vmlinuz'), initrd };
}
