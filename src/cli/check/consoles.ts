// Warns of consoles that parse, but will not work on this machine.
import { existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { ConsoleSpec, LineSpec } from '../../config/console';
import type { Diagnostic } from '../../config/diagnostic';
import { findGroup } from '../../os/accounts';
import { within } from '../../os/pacing';
import { matchUsb, type SerialPort } from '../../os/serial-ports';
import { speedFault } from '../tab/machine-checks';
import { isReadableByAll, logFault } from './paths';

// Whoever checks a file is waiting, perhaps because the directory is down.
const GROUP_PATIENCE_MS = 2000;
// prettier-ignore
const SHELL_WORDS = new Set([
  'alias', 'case', 'cd', 'command', 'eval', 'exec', 'exit', 'export', 'for', 'if', 'read', 'set',
  'source', 'trap', 'ulimit', 'umask', 'unset', 'until', 'wait', 'while',
]);

/** A consoledb's reader says this itself, and the other formats let admins in. */
function usersFault({ rights, endpoints, login, format }: ConsoleSpec): string | undefined {
  if (format !== 'conserver' || !login || endpoints.length > 0) return undefined;
  if ([...rights.write, ...rights.watch].some(({ allow }) => allow)) return undefined;
  return 'nobody may use it, not even root: add "rw USER;" to let someone type, or "ro USER;" to let them watch';
}

function deviceFault(path: string, usbPorts: readonly SerialPort[]): string | undefined {
  const list = '"gettyplex ports" lists what is there';
  if (path.startsWith('usb:'))
    return matchUsb(usbPorts, path).length > 0 ? undefined : `${path} is not plugged in: ${list}`;
  if (/^tty\w+$/.test(path) && !existsSync(path)) return `write the whole path: /dev/${path}`;
  if (!existsSync(path)) return `there is no ${path}, so it stays down until that comes: ${list}`;
  return statSync(path).isCharacterDevice() ? undefined : `${path} is no serial port: ${list}`;
}

/** Only a command that starts with a plain word is judged: the rest is the shell's to read. */
function commandFault(what: string, command = ''): string | undefined {
  const [, program] = /^\s*(?:exec\s+)?([\w/][\w/.+-]*)(?:\s(?!\s*\()|$)/.exec(command) ?? [];
  if (!program || SHELL_WORDS.has(program)) return undefined;
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  const found = folders.map((folder) => join(folder, program)).find(existsSync);
  if (!found)
    return `${what} runs ${program}, which is not found: install it, or write its full path`;
  return statSync(found).mode & 0o111
    ? undefined
    : `${what} cannot run ${found}: chmod +x ${found}`;
}

function lineFaults(line: LineSpec, usbPorts: readonly SerialPort[]): (string | undefined)[] {
  const speed = 'serial' in line ? speedFault(line.serial?.baud ?? 0) : undefined;
  if (line.kind === 'device') return [speed, deviceFault(line.path, usbPorts)];
  return [speed, line.kind === 'exec' ? commandFault('exec', line.command.text) : undefined];
}

function secretFault({ line, place: { file } }: ConsoleSpec): string | undefined {
  if (line.kind !== 'ipmi' || (line.password === '' && line.key.length === 0)) return undefined;
  return isReadableByAll(file)
    ? `everyone can read its IPMI password or key: run chmod o-r ${file}`
    : undefined;
}

function faultsOf(spec: ConsoleSpec, usbPorts: readonly SerialPort[]): (string | undefined)[] {
  const { log, tasks, alerts, initCommand } = spec;
  return [
    ...lineFaults(spec.line, usbPorts),
    usersFault(spec),
    secretFault(spec),
    log && !log.makesFolder ? logFault(log.path) : undefined,
    commandFault('initcmd', initCommand?.text),
    ...[...tasks].map(([id, { command }]) => commandFault(`task ${id}`, command.text)),
    ...alerts.map(({ command }) => commandFault('alert-command', command)),
  ];
}

async function groupFault(name: string): Promise<string | undefined> {
  const isKnown = findGroup(name).then(Boolean, () => true);
  return (await within(GROUP_PATIENCE_MS, isKnown, true))
    ? undefined
    : `"@${name}" stands for nobody: "getent group" lists this machine's groups`;
}

const groupsOf = ({ rights }: ConsoleSpec): string[] =>
  [...rights.write, ...rights.watch].flatMap(({ name }) => /^@(.+)/.exec(name)?.[1] ?? []);

/** A fault that several consoles have from one default is said once, at the first of them. */
export async function checkConsoles(
  consoles: readonly ConsoleSpec[],
  usbPorts: readonly SerialPort[],
): Promise<Diagnostic[]> {
  const groups = [...new Set(consoles.flatMap(groupsOf))];
  const groupFaults = new Map(
    await Promise.all(groups.map(async (name) => [name, await groupFault(name)] as const)),
  );
  const having = new Map<string, { first: ConsoleSpec; others: number }>();
  for (const spec of consoles) {
    const ofGroups = groupsOf(spec).map((name) => groupFaults.get(name));
    for (const fault of new Set([...faultsOf(spec, usbPorts), ...ofGroups])) {
      const known = fault && having.get(fault);
      if (known) known.others++;
      else if (fault) having.set(fault, { first: spec, others: 0 });
    }
  }
  return [...having].map(([fault, { first, others }]) => ({
    severity: 'warning',
    place: first.place,
    message: `console "${first.name}"${others ? ` (and ${others} more)` : ''}: ${fault}`,
  }));
}
