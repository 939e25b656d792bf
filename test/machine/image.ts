// Makes the guest's files: a small Debian that is kept between runs, and our package on top of it.
// Both are cpio archives that the kernel unpacks into memory, so nothing the guest writes lasts.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { cached, shell, UNPACK_DEBS } from '../support/debian';
import { ACCOUNTS, hashPassword } from '../support/namespace';
import { buildPackage, laterRelease, NPM_QUIETLY, pack } from '../support/package';

const PACKAGES =
  'base-files base-passwd coreutils dash grep sed util-linux mount login libpam-runtime libc-bin libstdc++6 libatomic1 systemd udev kmod dpkg findutils diffutils';
// prettier-ignore
const MODULES = [
  'usb-common', 'usbcore', 'xhci-hcd', 'xhci-pci', 'usbserial', 'ftdi_sio',
  '9p', '9pnet', '9pnet_fd', 'netfs', 'fscache',
];

const DEBIAN = `
  apt_get() { apt-get -qq -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" "$@"; }
  mkdir -p debs/partial kernel
  # Against an empty list of installed packages, apt fetches all that they depend on.
  : >status
  apt_get -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD" -o Dir::Cache::archives=debs \\
    install --yes --download-only --no-install-recommends ${PACKAGES}
  ${UNPACK_DEBS}
  mkdir -p root/var/lib/dpkg/info root/var/lib/dpkg/updates
  for deb in debs/*.deb; do
    dpkg-deb -f $deb Package Version Architecture Maintainer Description
    printf 'Status: install ok installed\\n\\n'
    : >root/var/lib/dpkg/info/$(dpkg-deb -f $deb Package).list
  done >root/var/lib/dpkg/status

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

const debian = () => cached("Debian's kernel and systemd", DEBIAN);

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

/** How gettyplex gets into a guest. Each fills `root`, and gives what to run there before systemd. */
const INSTALLS = {
  npm(root, folder) {
    const prefix = join(root, PREFIX);
    execFileSync('npm', ['install', '--global', '--prefix', prefix, ...NPM_QUIETLY, pack(folder)]);
    fs.copyFileSync(process.execPath, join(prefix, 'bin/node'));
    return `${PREFIX}/lib/node_modules/gettyplex/bin/link-units
      systemctl --root=/ enable gettyplex-serial@ttyS0 gettyplex-vc@tty1`;
  },
  /** There is no Node, and two releases wait in /opt. */
  deb(root, folder) {
    buildPackage(join(root, 'opt/first'), 'amd64', 'deb');
    buildPackage(join(root, 'opt/second'), 'amd64', 'deb', 'none', laterRelease(folder));
    return '';
  },
};

const init = (setUp) => `#!/bin/sh -e
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc
depmod
${setUp}
systemctl --root=/ enable control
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

function writeOwnFiles(root, base, setUp) {
  const files = {
    ...accountFiles(base),
    init: init(setUp),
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
export function buildImage(folder, install = 'npm') {
  process.umask(0o022);
  const base = debian();
  const root = join(folder, 'root');
  writeOwnFiles(root, base, INSTALLS[install](root, folder));
  const initrd = join(folder, 'initrd');
  fs.copyFileSync(join(base, 'debian.cpio'), initrd);
  shell('find . | cpio --quiet -o -H newc -R 0:0 >>../initrd; rm -rf "$PWD"', root);
  return { kernel: join(base, 'vmlinuz'), initrd };
}
