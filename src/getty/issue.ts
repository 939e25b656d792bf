// Linux's /etc/issue: where it is found, and its backslash escapes.
import type { InterfaceAddress, MachineFacts } from './machine-facts';

/** The files of a folder that packages add to the issue with, in version order. */
function folderParts(machine: MachineFacts, path: string): Buffer[] | undefined {
  const padded = (name: string): string => name.replace(/\d+/g, (run) => run.padStart(12, '0'));
  return machine
    .folder(path)
    ?.filter((name) => /^[^.].*\.issue$/.test(name))
    .sort((a, b) => (padded(a) < padded(b) ? -1 : 1))
    .flatMap((name) => machine.file(`${path}/${name}`) ?? []);
}

/** A file and its `.d` folder. Undefined if the file is missing, unless the folder may stand alone. */
export function issueParts(
  machine: MachineFacts,
  path: string,
  folderAlone = false,
): Buffer[] | undefined {
  const main = machine.file(path);
  const more = main || folderAlone ? folderParts(machine, `${path}.d`) : undefined;
  return main ? [main, ...(more ?? [])] : more;
}

export function systemIssueParts(machine: MachineFacts): Buffer[] | undefined {
  return (
    issueParts(machine, '/etc/issue') ??
    issueParts(machine, '/run/issue', true) ??
    issueParts(machine, '/usr/lib/issue', true)
  );
}

export function listedParts(machine: MachineFacts, list: string): Buffer[] {
  return list
    .split(':')
    .flatMap((path) => (path && (machine.file(path) ?? folderParts(machine, path))) || []);
}

export interface IssueFacts {
  /** Spaced as agetty has it, to the byte. */
  readonly asAgetty: boolean;
  readonly machine: MachineFacts;
  hostname(): string;
  readonly line: string;
  readonly speed: number;
  date(format: string): Buffer;
}

// prettier-ignore
const COLOURS: Readonly<Record<string, string>> = {
  reset: '0', bold: '1', halfbright: '2', blink: '5', reverse: '7',
  black: '30', red: '31', green: '32', brown: '33', blue: '34', magenta: '35', cyan: '36',
  gray: '37', lightgray: '37', darkgray: '1;30', lightred: '1;31', lightgreen: '1;32',
  yellow: '1;33', lightblue: '1;34', lightmagenta: '1;35', lightcyan: '1;36', white: '1;37',
};

function colour(name: string): string {
  return Object.hasOwn(COLOURS, name) ? `\x1b[${COLOURS[name]}m` : '';
}

function osRelease(machine: MachineFacts, variable: string): string | undefined {
  const file = machine.file('/etc/os-release') ?? machine.file('/usr/lib/os-release');
  const lines = file?.toString().split('\n') ?? [];
  const value = lines
    .findLast((line) => line.startsWith(`${variable}=`))
    ?.slice(variable.length + 1)
    .trim()
    .replace(/^(["'])(.*)\1$/, '$2')
    .replace(/\\(.)/g, '$1');
  return value && variable === 'ANSI_COLOR' ? `\x1b[${value}m` : value;
}

function address(machine: MachineFacts, family: InterfaceAddress['family'], name?: string): string {
  const known = machine
    .addresses()
    .filter((one) => one.family === family && (name === undefined || one.interface === name));
  return (known.find(({ useful }) => useful) ?? known[0])?.address ?? '';
}

/** A line for each interface. */
function addressList(addresses: InterfaceAddress[]): string {
  const rows = new Map<string, string>();
  for (const { interface: name, address } of addresses) {
    rows.set(name, `${rows.get(name) ?? `${name}:`} ${address}`);
  }
  return [...rows.values()].join('\n');
}

/** From the host's name or /etc/hosts, since a prompt must not wait for a name server. */
export function fullHostname(machine: MachineFacts): string {
  const host = machine.hostname();
  if (host.includes('.')) return host;
  const hosts = machine.file('/etc/hosts')?.toString().replace(/#.*/g, '').split(/\s+/) ?? [];
  return hosts.find((name) => name.startsWith(`${host}.`)) ?? host;
}

function counted(users: number): string {
  return `${users} ${users === 1 ? 'user' : 'users'}`;
}

type Escape = (facts: IssueFacts, argument: string | undefined) => string | Buffer;

const ESCAPES: Readonly<Record<string, Escape>> = {
  4: ({ machine }, name) => address(machine, 'IPv4', name),
  6: ({ machine }, name) => address(machine, 'IPv6', name),
  a: ({ machine }) => addressList(machine.addresses().filter(({ useful }) => useful)),
  A: ({ machine }) => addressList(machine.addresses()),
  b: ({ speed }) => String(speed),
  d: (facts) => facts.date(facts.asAgetty ? '%a %b %e  %Y' : '%a %b %e %Y'),
  e: (_, name) => (name === undefined ? '\x1b' : colour(name)),
  l: ({ line }) => line,
  m: ({ machine }) => machine.processor(),
  n: (facts) => facts.hostname(),
  o: ({ machine }) => machine.file('/proc/sys/kernel/domainname')?.toString().trim() ?? '',
  O: ({ machine }) => /\.(.*)/.exec(fullHostname(machine))?.[1] ?? 'unknown_domain',
  r: ({ machine }) => machine.release(),
  s: ({ machine }) => machine.system(),
  S: ({ machine }, variable) =>
    osRelease(machine, variable ?? 'PRETTY_NAME') ?? (variable ? '' : machine.system()),
  t: (facts) => facts.date('%H:%M:%S'),
  u: ({ machine, asAgetty }) => `${machine.users()}${asAgetty ? ' ' : ''}`,
  U: ({ machine }) => counted(machine.users()),
  v: ({ machine }) => machine.version(),
};

/** Finds one escape, with its argument in braces if it takes one. */
export const ISSUE_ESCAPE = /\\(?:[46eS]\{[\w.:@-]{1,64}\}|[ -~])/;

/** A backslash before any other character gives that character. */
export function expandIssueEscape(escape: string, facts: IssueFacts): string | Buffer {
  const letter = escape.charAt(1);
  if (letter === ' ' && !facts.asAgetty) return escape;
  return ESCAPES[letter]?.(facts, escape.length > 2 ? escape.slice(3, -1) : undefined) ?? letter;
}
