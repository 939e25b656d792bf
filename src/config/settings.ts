// The server's settings: one table from which its flags, gettyplex.ini keys and help all come.
import type { HostVerdict } from './access';
import { parseAddress, type Address } from './address';
import { InputError } from './diagnostic';
import { portNumber } from './port-numbers';
import { DEFAULT_TOKEN_FILE } from './tokens';

export interface Setting<T> {
  /** The long flag, and the key in gettyplex.ini. */
  readonly name: string;
  /** conserver's one-letter flag. */
  readonly letter?: string;
  /** What the flag takes. A switch takes nothing, and has a `--no-` form. */
  readonly argument?: string;
  readonly fallback: T;
  readonly meaning: string;
  /** Throws an `InputError` that says what would be right. */
  parse(text: string): T;
}

export function parseSwitch(text: string): boolean {
  if (/^(yes|true|on)$/i.test(text)) return true;
  if (/^(no|false|off)$/i.test(text)) return false;
  throw new InputError(`"${text}" is neither yes nor no`);
}

export function parseCount(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InputError(`"${text}" is not a whole number`);
}

// The store's own tables and one second of a flood have to fit.
const LEAST_HISTORY_BYTES = 1024 * 1024;

function parseHistorySize(text: string): number {
  const [, count, unit = ''] = /^(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
  if (!count) throw new InputError(`"${text}" is not a size such as 500M or 2G`);
  const bytes = Math.floor(
    Number(count) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0),
  );
  if (bytes >= LEAST_HISTORY_BYTES) return bytes;
  throw new InputError(`"${text}" is too little: the least size is 1M`);
}

function parsePort(text: string): number {
  const port = portNumber(text);
  if (port !== undefined) return port;
  throw new InputError(`"${text}" is neither a port number nor a name from /etc/services`);
}

function parseVerdict(text: string): HostVerdict {
  const verdicts = ['rejected', 'allowed', 'trusted'] as const;
  // conserver's manual has this word for `-a r`.
  if (/^ref/i.test(text)) return 'rejected';
  const verdict = verdicts.find((word) => text !== '' && word.startsWith(text.toLowerCase()));
  if (verdict) return verdict;
  throw new InputError(`"${text}" is not one of ${verdicts.join(', ')}`);
}

/** Minutes, as conserver counts them, unless `s` follows. The result is in seconds. */
function parseInterval(text: string): number {
  const match = /^(\d{1,6})([sm]?)$/i.exec(text);
  if (!match) throw new InputError(`"${text}" is not a time: write minutes, or seconds as in 30s`);
  return Number(match[1]) * (match[2]?.toLowerCase() === 's' ? 1 : 60);
}

/** Each as a browser spells it in an Origin header, and then a proxy's sub-path, if any. */
function parseOrigins(text: string): readonly string[] {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => {
      const url = URL.canParse(word) ? new URL(word) : undefined;
      if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname)
        return url.href.replace(/\/+$/, '');
      throw new InputError(
        `"${word}" is not an origin: write https://HOST, https://HOST:PORT or https://HOST/PATH`,
      );
    });
}

function names(spelling: string): Pick<Setting<unknown>, 'name' | 'letter' | 'argument'> {
  const [, letter, name = '', argument] = /^(?:-(.) )?--(\S+)(?: (\S+))?$/.exec(spelling) ?? [];
  return { name, letter, argument };
}

function value<T>(spelling: string, parse: (text: string) => T, meaning: string) {
  const setting: Setting<T | undefined> = {
    ...names(spelling),
    fallback: undefined,
    meaning,
    parse,
  };
  return setting;
}

function text(spelling: string, meaning: string): Setting<string | undefined> {
  return value(spelling, (given) => given || undefined, meaning);
}

/** The letter of a switch sets the opposite of its fallback. */
function toggle(spelling: string, fallback: boolean, meaning: string): Setting<boolean> {
  return { ...names(spelling), fallback, meaning, parse: parseSwitch };
}

// prettier-ignore
export const SETTINGS = {
  config: text('-C --config FILE', 'conserver.cf to read'),
  comservd: text('--comservd FILE', 'comservd.conf to read'),
  consoledb: text('--consoledb FILE', 'Plan 9 consoledb to read'),
  ttys: text('--ttys FILE', 'BSD ttys file whose gettys to run'),
  gettytab: text('--gettytab FILE', 'gettytab for --ttys and for gettyclass'),
  settings: text('--settings FILE', 'gettyplex.ini to read'),

  listenHost: text('-M --address HOST', 'address to listen on'),
  port: value('-p --port PORT', parsePort, 'port for console clients (782 with a conserver.cf)'),
  tcp: toggle('--tcp', true, 'listen for console clients on TCP'),
  socket: text('--socket PATH', 'Unix socket for console clients and gettys'),
  ninep: value<Address>('--9p ADDRESS', parseAddress, 'serve consoles as files over 9P'),
  http: value<Address>('--http ADDRESS', parseAddress, 'serve the browser console, API and metrics'),
  httpOrigins: value('--http-origin URL', parseOrigins, "public URLs of the browser console, such as a proxy's, with commas between"),
  basePort: value('-b --base-port PORT', parsePort, 'accepted, without effect: one port serves every console'),
  groupSize: value('-m --group-size COUNT', parseCount, 'accepted, without effect: one process serves every console'),
  redirect: toggle('-R --redirect', true, 'send clients on to the master that has their console'),
  autocomplete: toggle('--autocomplete', true, "accept the start of a console's name"),

  defaultAccess: value('-a --default-access ACCESS', parseVerdict, 'rejected (the default), allowed or trusted, for hosts that no list names'),
  passwordFile: text('-P --passwd FILE', 'conserver.passwd to check passwords against'),
  tokenFile: text('--tokens FILE', `the file that "gettyplex token" keeps (${DEFAULT_TOKEN_FILE})`),
  trustDomains: toggle('--trust-domains', false, 'let a name in allowed and trusted stand for every host in that domain'),
  credentials: text('-c --credentials FILE', 'PEM file with the TLS certificate chain and key'),
  caFile: text('--ca-file FILE', "PEM file with the authorities that sign clients' certificates"),
  requireTls: toggle('-E --require-tls', true, 'refuse console clients that do not start TLS'),
  requireClientCertificate: toggle('--require-client-cert', false, 'refuse TLS clients without a valid certificate'),

  onDemand: toggle('-i --ondemand', false, 'open each console only while someone is attached'),
  autoReinit: toggle('-F --autoreinit', true, 'reopen consoles that fail'),
  reinitOnConnect: toggle('-o --reinitoncc', false, 'reopen a console that is down when someone attaches'),
  reinitSeconds: value('-O --reinitcheck MINUTES', parseInterval, 'try every console that is down this often'),
  initDelaySeconds: value('--initdelay SECONDS', parseCount, 'pause between opening consoles of one host'),
  stripHigh: toggle('-7 --striphigh', false, 'clear the top bit of all console data'),

  daemon: toggle('-d --daemon', false, 'go into the background once started'),
  pidFile: text('--pid-file FILE', 'write the process id here'),
  processTitle: toggle('--setproctitle', false, 'show the port and the number of consoles in ps'),
  logFile: text('-L --log FILE', "the server's own log, in daemon mode"),
  unifiedLog: text('-U --unified-log FILE', "copy every console's lines to this file"),
  history: { ...text('--history DIR', "keep every console's output and events here, with their times"), fallback: process.env.GETTYPLEX_HISTORY || undefined },
  historySize: { ...value('--history-size SIZE', parseHistorySize, 'the most room that the history takes, such as 500M (1G)'), fallback: 1024 ** 3 },
  historyDays: { ...value('--history-days COUNT', parseCount, 'drop history that is older (90); 0 keeps it while there is room'), fallback: 90 },
  unloved: toggle('-u --unloved', false, "print a console's lines while nobody holds its seat"),
  logHostnames: toggle('--loghostnames', true, 'show callers by host name instead of address'),
  verbose: toggle('-v --verbose', false, 'log more'),
  debug: toggle('-D --debug', false, 'log more, as --verbose does'),
};

export type SettingKey = keyof typeof SETTINGS;
export type Settings = { readonly [Key in SettingKey]: (typeof SETTINGS)[Key]['fallback'] };

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

export const DEFAULT_SETTINGS = Object.fromEntries(
  SETTING_KEYS.map((key) => [key, SETTINGS[key].fallback]),
) as Settings;

/** What a setting that guards access becomes when it cannot be read. */
export const STRICTEST = {
  defaultAccess: 'rejected',
  passwordFile: '/dev/null',
  tokenFile: '/dev/null',
  caFile: '/dev/null',
  requireTls: true,
  requireClientCertificate: true,
} as const satisfies Partial<Settings>;

export type GuardKey = keyof typeof STRICTEST;

export const isGuardKey = (key: string): key is GuardKey => Object.hasOwn(STRICTEST, key);

export function strictest(...keys: readonly GuardKey[]): Partial<Settings> {
  return Object.fromEntries(keys.map((key) => [key, STRICTEST[key]]));
}

/** One setting from its text, ready to be spread over others. Throws an `InputError`. */
export function parseSetting(key: SettingKey, given: string): Partial<Settings> {
  return { [key]: SETTINGS[key].parse(given) };
}
