// The records that blocks fill in while they are read.
import type { AccessBlock } from '../access';
import type { LineSpec, LogMarks, Parity } from '../console';
import type { Settings } from '../settings';
import type { Budget } from '../budget';
import type { HostListDraft } from './hosts';
import type { Substitution } from './substitution';
import type { UserList, UserLists } from './users';
import type { Place } from '../diagnostic';
import type { RunAs } from './values';

export const TYPES = ['device', 'exec', 'host', 'ipmi', 'uds', 'noop', 'getty'] as const;
export const PARITY_WORDS = ['none', 'even', 'odd', 'mark', 'space'] as const;
export const PROTOCOLS = ['telnet', 'raw', 'rfc2217'] as const;
export const PRIVILEGES = ['user', 'operator', 'admin'] as const;

// prettier-ignore
export const OPTION_WORDS = [
  'ixon', 'ixany', 'ixoff', 'crtscts', 'cstopb', 'hupcl', 'ondemand', 'striphigh', 'reinitoncc',
  'autoreinit', 'unloved', 'login',
] as const;

// "auth-capabilites" is how conserver spells it.
// prettier-ignore
export const WORKAROUNDS = [
  'activation-status', 'auth-capabilites', 'channel-payload', 'checksum', 'default',
  'ignore-payload-size', 'ignore-port', 'integrity', 'intel-session', 'packet-sequence',
  'privilege', 'serial-alerts', 'sun-session', 'supermicro-session',
] as const;

/** What the blocks read so far have defined. Names of defaults and access blocks are lower case. */
export interface Scope {
  readonly users: UserLists;
  readonly defaults: Map<string, ConsoleDraft>;
  readonly access: Map<string, AccessBlock>;
  readonly budget: Budget;
}

/** `include` copies only the values that are set. */
export interface ConsoleValues extends Partial<Record<(typeof OPTION_WORDS)[number], boolean>> {
  type?: (typeof TYPES)[number];
  master?: string;
  device?: string;
  devicesubst?: Substitution;
  baud?: number;
  parity?: Parity;
  gettyclass?: string;
  exec?: string;
  execsubst?: Substitution;
  execrunas?: RunAs;
  host?: string;
  port?: number;
  portbase?: number;
  portinc?: number;
  protocol?: (typeof PROTOCOLS)[number];
  uds?: string;
  udssubst?: Substitution;
  username?: string;
  password?: string;
  ipmikg?: Buffer;
  ipmiprivlevel?: Extract<LineSpec, { kind: 'ipmi' }>['privilege'];
  ipmiciphersuite?: number;
  ipmiworkaround?: readonly string[];
  replstring?: string;
  initcmd?: string;
  initsubst?: Substitution;
  initrunas?: RunAs;
  initspinmax?: number;
  initspintimer?: number;
  idlestring?: string;
  idletimeout?: number;
  motd?: string;
  break?: string;
  /** One character for each slot or task, or `*`. */
  breaklist?: string;
  tasklist?: string;
  logfile?: string;
  logfilemax?: number;
  /** The two halves of `timestamp`, which are inherited apart. */
  markFlags?: LogMarks;
  markInterval?: LogMarks;
}

export interface ConsoleDraft {
  readonly scope: Scope;
  readonly values: ConsoleValues;
  rw: UserList;
  ro: UserList;
  aliases: readonly string[];
}

export interface AccessDraft {
  readonly scope: Scope;
  readonly hosts: HostListDraft;
  admins: UserList;
  limited: UserList;
}

export interface GroupDraft {
  readonly scope: Scope;
  users: UserList;
}

export interface ConfigDraft {
  settings: Partial<Settings>;
  defaultAccessAt?: Place;
}

export interface BreakValues {
  string?: string;
  delay?: number;
  confirm?: boolean;
}

export interface TaskValues {
  cmd?: string;
  subst?: Substitution;
  runas?: RunAs;
  description?: string;
  confirm?: boolean;
}
