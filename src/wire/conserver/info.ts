// Reads the reply to `info`: fifteen fields between colons, in which nothing is escaped.

export interface ConsoleUser {
  readonly user: string;
  readonly host: string;
  readonly mode: 'attached' | 'spy' | 'suspended';
  readonly idleSeconds: number;
  /** Waits for the writer's seat. */
  readonly queued: boolean;
}

export interface ConsoleInfo {
  readonly name: string;
  readonly aliases: string[];
  /** The server's own name for its machine. */
  readonly serverHost: string;
  readonly serverPid: number;
  readonly serverPort: number;
  /** device, exec, host, uds, ipmi, noop or getty; else the server's own sign for it. */
  readonly type: string;
  /** The device, command, HOST:PORT, socket or BMC. */
  readonly target: string;
  readonly baud: number | null;
  readonly parity: string | null;
  readonly protocol: string | null;
  readonly state: string;
  readonly readOnly: boolean;
  readonly retrying: boolean;
  readonly users: ConsoleUser[];
  readonly logFile: string | null;
  readonly logging: boolean;
  readonly defaultBreak: string;
  readonly options: string[];
  readonly initCommand: string | null;
  readonly idleTimeoutSeconds: number;
  readonly idleString: string;
}

// The patterns below can take time that grows with the square of this.
const MAX_RECORD_LENGTH = 32 * 1024;

// prettier-ignore
const TYPES: Readonly<Record<string, string>> = {
  '/': 'device', '|': 'exec', '!': 'host', '%': 'uds', '@': 'ipmi', '#': 'noop', '+': 'getty',
};
const PARITIES = ['none', 'even', 'odd', 'mark', 'space'];

// Commands and paths may hold colons, so the record is cut at the fields whose words are fixed.
const SERVER = /:([^:,]*),(\d+),(\d+):(.):/s;
const STATE = /:(up|down|init):(r[wo]):/;
const LOG =
  /,(log|nolog),(?:no)?act,(?:(?:no)?brk,)?(?:(?:no)?task,)?-?\d+,-?\d+:(\w+):(autoup|noautoup):([^:]*):([^:]*):/;
const USERS = /(?:^|,-?\d+):(?=[wrs]@|$)/;
const IDLE = /:(\d+):/g;

/** The text before the first match, the match's groups, and the text after it. */
function cut(text: string, pattern: RegExp): [string, string[], string] | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  return [text.slice(0, match.index), match.slice(1), text.slice(match.index + match[0].length)];
}

const list = (text: string): string[] => text.split(',').filter(Boolean);

function parseUser(text: string): ConsoleUser {
  const [mode, ...parts] = text.split('@');
  const queued = mode !== 'w' && parts.pop() === 'rw';
  const idleSeconds = Number(parts.pop()) || 0;
  const host = parts.length > 1 ? (parts.pop() ?? '') : '';
  const modeName = mode === 'w' ? 'attached' : mode === 's' ? 'suspended' : 'spy';
  return { user: parts.join('@'), host, mode: modeName, idleSeconds, queued };
}

function parseLine(
  type: string,
  details: string,
): Pick<ConsoleInfo, 'target' | 'baud' | 'parity' | 'protocol'> {
  const line = { target: details, baud: null, parity: null, protocol: null };
  const parts = details.split(',');
  if (type === 'exec') return { ...line, target: parts.slice(0, -2).join(',') };
  if (type === 'host') {
    const [host = '', port, protocol = null] = parts;
    return { ...line, target: `${host.includes(':') ? `[${host}]` : host}:${port}`, protocol };
  }
  const [, baud, initial = '?'] = /^(\d+)([a-z])?\s*$/.exec(parts.at(-1) ?? '') ?? [];
  if (!baud || parts.length < 2) return line;
  const parity = PARITIES.find((name) => name.startsWith(initial)) ?? null;
  return { ...line, target: parts.slice(0, -1).join(','), baud: Number(baud), parity };
}

/** Undefined if the text is no such record. */
export function parseInfo(record: string): ConsoleInfo | undefined {
  const head = record.length <= MAX_RECORD_LENGTH ? cut(record, SERVER) : undefined;
  const middle = head && cut(head[2], STATE);
  const tail = middle && cut(middle[2], LOG);
  const line = middle && cut(middle[0], USERS);
  const idle = tail && [...tail[2].matchAll(IDLE)].at(-1);
  if (!head || !middle || !tail || !line || !idle) return undefined;

  const [serverHost = '', pid, port, sign = ''] = head[1];
  const [state = '', permission] = middle[1];
  const [logging, defaultBreak = '', retry, aliases = '', options = ''] = tail[1];
  const type = TYPES[sign] ?? sign;
  return {
    name: head[0],
    aliases: list(aliases),
    serverHost,
    serverPid: Number(pid),
    serverPort: Number(port),
    type,
    ...parseLine(type, line[0]),
    state,
    readOnly: permission === 'ro',
    retrying: retry === 'autoup',
    users: line[2]
      .split(/,(?=[wrs]@)/)
      .filter(Boolean)
      .map(parseUser),
    logFile: tail[0] || null,
    logging: logging === 'log',
    // Slots past 9 are letters, which the record gives as numbers.
    defaultBreak: /^\d\d$/.test(defaultBreak) ? Number(defaultBreak).toString(36) : defaultBreak,
    options: list(options),
    initCommand: tail[2].slice(0, idle.index) || null,
    idleTimeoutSeconds: Number(idle[1]),
    idleString: tail[2].slice(idle.index + idle[0].length),
  };
}
