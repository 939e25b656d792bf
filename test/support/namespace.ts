// A private mount namespace with its own accounts, PAM files, utmp, wtmp, /dev and system log, so
// that tests can use the real login and PAM and leave the machine's own files alone. Needs root.
import { load } from 'koffi';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { readSome } from '../../src/os/descriptor';
import { checked, native } from '../../src/os/libc';
import { READABLE, unwatch, watch } from '../../src/os/poller';
import { defer, tempDir, testWith } from './harness';
import { run, start, startOnPty, Transcript } from './peers';

/** `test`, for one that calls `privateSystem`; name further programs that it needs. */
export const testAsRoot = (...needs) => testWith('root', 'unshare', 'nsenter', ...needs);

/** Each has a group of its own name, a home and /bin/sh. operator and watcher are in `consoles`. */
export const ACCOUNTS = {
  root: { uid: 0, password: 'root-secret' },
  operator: { uid: 2001, password: 'operator-secret' },
  watcher: { uid: 2002, password: 'watcher-secret' },
  guest: { uid: 2003, password: 'guest-secret' },
  /** The password is right, but PAM's account stage refuses. */
  expired: { uid: 2004, password: 'expired-secret' },
};

const PAM = [
  'auth required pam_unix.so nodelay',
  'account required pam_unix.so',
  'session required pam_unix.so',
  'password required pam_deny.so',
  '',
].join('\n');

let crypt;

/** A password's hash by the system's crypt(3); the setting picks the method and the salt. */
export function hashPassword(password, setting = '$6$rounds=1000$testsalt$') {
  crypt ??= load('libcrypt.so.1').func('const char *crypt(const char *, const char *)');
  return crypt(password, setting);
}

function accountFiles() {
  const accounts = Object.entries(ACCOUNTS);
  // The machine's service accounts and groups stay, for tty, utmp, sshd and the like.
  const services = (file) =>
    fs
      .readFileSync(file, 'utf8')
      .split('\n')
      .filter((line) => {
        const [name, , id] = line.split(':');
        return line && !(name in ACCOUNTS) && (Number(id) < 1000 || Number(id) === 65534);
      });
  const lines = (...rows) => `${rows.flat().join('\n')}\n`;
  return {
    'etc/passwd': lines(
      accounts.map(([name, { uid }]) => `${name}:x:${uid}:${uid}::/home/${name}:/bin/sh`),
      services('/etc/passwd'),
    ),
    'etc/group': lines(
      accounts.map(([name, { uid }]) => `${name}:x:${uid}:`),
      'consoles:x:2100:operator,watcher',
      services('/etc/group'),
    ),
    'etc/shadow': lines(
      accounts.map(
        ([name, { password }]) =>
          `${name}:${hashPassword(password)}:19000:0:99999:7::${name === 'expired' ? 1 : ''}:`,
      ),
    ),
    'etc/gshadow': '',
  };
}

// Files of the machine that would change what a test sees.
const HIDDEN = ['gettytab', 'issue.d', 'nologin', 'securetty', 'motd'];

/** The rest of /etc is the machine's, through links to a read-only mount of it. */
function linkRestOfEtc(dir) {
  const own = [...fs.readdirSync(join(dir, 'etc')), ...HIDDEN];
  for (const entry of fs.readdirSync('/etc', { withFileTypes: true })) {
    if (own.includes(entry.name)) continue;
    const target = entry.isSymbolicLink()
      ? fs.readlinkSync(join('/etc', entry.name))
      : join(dir, 'machine-etc', entry.name);
    fs.symlinkSync(target, join(dir, 'etc', entry.name));
  }
}

// The new /dev has the machine's ptys but none of its consoles or serial ports.
const SET_UP = `
  cd "$1"
  mount -n -t tmpfs -o mode=755 tmpfs dev
  cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty dev/
  mknod -m 666 dev/ptmx c 5 2
  mkdir -m 1777 dev/pts dev/shm
  ln -s /proc/self/fd dev/fd
  ln -s fd/0 dev/stdin; ln -s fd/1 dev/stdout; ln -s fd/2 dev/stderr
  ln -s "$1/log.socket" dev/log
  mount -n --bind /dev/pts dev/pts
  mount -n --rbind -o ro /etc machine-etc
  for path in /dev /var/log /run /etc $2; do mount -n --rbind ".$path" "$path"; done
  echo ready
  read -r _
`;

const socket = native('int socket(int domain, int type, int protocol)');
const bind = native('int bind(int fd, const void *address, uint32 size)');
const [AF_UNIX, DATAGRAMS_WITHOUT_BLOCKING] = [1, 2 | 0x800 | 0x80000];

/** Each message as a line, with its `<priority>` in front. */
function listenForSyslog(path) {
  const fd = checked('socket', socket(AF_UNIX, DATAGRAMS_WITHOUT_BLOCKING, 0));
  const address = Buffer.from(`\x01\0${path}\0`);
  checked('bind', bind(fd, address, address.length));
  fs.chmodSync(path, 0o666);
  const log = new Transcript();
  const message = Buffer.alloc(8192);
  const read = () => {
    for (let count; (count = readSome(fd, message)) > 0;) {
      log.add(Buffer.concat([message.subarray(0, count), Buffer.from('\n')]));
    }
    return log.text;
  };
  watch(fd, READABLE, read);
  defer(() => {
    unwatch(fd);
    fs.closeSync(fd);
  });
  return Object.assign(log, { read, stall: () => unwatch(fd) });
}

/**
 * Lasts until the test ends. `files` adds or replaces files, as in `{ 'etc/pam.d/conserver': '' }`;
 * every PAM service without a file of its own uses pam_unix. A program keeps its pid inside.
 * With `network`, it also has a host name and a network of its own, which leads nowhere.
 */
export async function privateSystem(files = {}, { network = false } = {}) {
  const dir = tempDir({
    ...accountFiles(),
    'etc/pam.d/other': PAM,
    'etc/issue': 'Test system on \\l\n\n',
    'etc/login.defs': 'TTYGROUP tty\nTTYPERM 0600\n',
    'run/utmp': '',
    'var/log/wtmp': '',
    ...files,
  });
  fs.chmodSync(dir, 0o755);
  for (const name of ['dev', 'machine-etc']) fs.mkdirSync(join(dir, name));
  for (const [name, { uid }] of Object.entries(ACCOUNTS)) {
    fs.mkdirSync(join(dir, 'home', name), { recursive: true });
    fs.chownSync(join(dir, 'home', name), uid, uid);
  }
  // A checkout or a Node under /home has to stay in sight; the homes are then named by their path.
  const hidesUs = [__dirname, dirname(process.execPath)].some((path) => path.startsWith('/home/'));
  if (hidesUs) {
    const passwd = join(dir, 'etc/passwd');
    fs.writeFileSync(
      passwd,
      fs.readFileSync(passwd, 'utf8').replaceAll(':/home/', `:${dir}/home/`),
    );
  }
  linkRestOfEtc(dir);
  const syslog = listenForSyslog(join(dir, 'log.socket'));

  const script = ['sh', '-ec', SET_UP, 'sh', dir, hidesUs ? '' : '/home'];
  const own = ['--mount', ...(network ? ['--net', '--uts'] : [])];
  const holder = start('unshare', [...own, '--propagation', 'private', ...script]);
  await holder.expect('ready\n');

  const wrap = (program, args = [], cwd = process.cwd()) => [
    'nsenter',
    [`--target=${holder.pid}`, ...own, 'env', `--chdir=${cwd}`, program, ...args],
  ];
  const inside = (launch) => (program, args, options) =>
    launch(...wrap(program, args, options?.cwd), options);
  return {
    /** Holds etc/, run/, var/log/ and home/ as the programs inside see them. */
    dir,
    /** `[program, args]` that run a program inside. */
    wrap,
    start: inside(start),
    run: inside(run),
    startOnPty: inside(startOnPty),
    /** A transcript; `read()` gives all that has been sent so far, and `stall()` stops reading. */
    syslog,
    /** What `who` prints with these flags. */
    who: async (...flags) => (await run(...wrap('who', flags))).stdout,
  };
}
