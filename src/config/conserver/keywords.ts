// Every keyword of conserver.cf: its value, its default and its meaning.
import { aliases, choice, FLAG, hostList, idList, includeAccess, includeDefault } from './actions';
import { integer, members, options, runAs, secret, set, setting, SUBSTITUTION } from './actions';
import { defaultAccess, text, timestamp, userList, word, workarounds } from './actions';
import type { AccessDraft, BreakValues, ConfigDraft, ConsoleDraft, GroupDraft } from './drafts';
import type { TaskValues } from './drafts';
import { OPTION_WORDS, PARITY_WORDS, PRIVILEGES, PROTOCOLS, TYPES, WORKAROUNDS } from './drafts';
import { keywordsOf, type KeywordFacts } from './statements';
import { parseIdleTimeout, parseIpmiKey, parseLogSize, parsePort } from './values';
import { parseSlot, parseTaskId } from './values';

// prettier-ignore
const DEFAULT = keywordsOf<ConsoleDraft>('default', [
  ['type', set('type', choice(TYPES)), '', 'the kind of line; required'],
  ['master', set('master', word('HOST', String)), '', 'the machine that serves the console; required'],
  ['include', includeDefault, '', 'take the values that an earlier default block sets'],
  ['rw', userList('rw'), 'nobody', 'who may type; adds to the list, and "" empties it'],
  ['ro', userList('ro'), 'nobody', 'who may watch; adds to the list, and "" empties it'],
  ['motd', set('motd', text('TEXT')), '', 'shown to each user who attaches'],
  ['options', options, 'ixon, autoreinit, login; ixoff on a device', `any of ${OPTION_WORDS.join(', ')}`],

  ['device', set('device', text('PATH|usb:SERIAL[:INTERFACE]')), '', 'the serial port of a device console'],
  ['devicesubst', set('devicesubst', SUBSTITUTION), '', 'characters to replace in device'],
  ['baud', set('baud', integer(1, 2 ** 31 - 1)), '', 'speed of a device or RFC 2217 port'],
  ['parity', set('parity', choice(PARITY_WORDS)), '', 'none gives 8 data bits, every other parity 7'],
  ['gettyclass', set('gettyclass', word('CLASS', String)), '', 'the gettytab class whose modes and chat scripts prepare a device'],

  ['exec', set('exec', text('COMMAND')), 'an interactive shell', 'what an exec console runs'],
  ['execsubst', set('execsubst', SUBSTITUTION), '', 'characters to replace in exec'],
  ['execrunas', runAs('execrunas'), "the server's user", 'who runs exec, if the server is root'],

  ['host', set('host', word('HOST', String)), '', 'the terminal server or BMC to connect to'],
  ['port', set('port', word('NUMBER|SERVICE', parsePort)), '', 'the port dialled is portbase + portinc * port'],
  ['portbase', set('portbase', integer(-1, 65535)), '0', 'see port'],
  ['portinc', set('portinc', integer(0, 65535)), '1', 'see port'],
  ['protocol', set('protocol', choice(PROTOCOLS)), 'telnet', 'what a host console speaks'],

  ['uds', set('uds', text('PATH')), '', 'the Unix socket of a uds console'],
  ['udssubst', set('udssubst', SUBSTITUTION), '', 'characters to replace in uds'],

  ['username', set('username', text('NAME')), 'the null user', 'the IPMI user'],
  ['password', set('password', secret(String)), '', "the IPMI user's password"],
  ['ipmikg', set('ipmikg', secret(parseIpmiKey)), '', "the BMC's key K_g, at most 20 bytes; \\ooo is a byte in octal"],
  ['ipmiprivlevel', set('ipmiprivlevel', choice(PRIVILEGES)), 'admin', 'the privilege to ask the BMC for'],
  ['ipmiciphersuite', set('ipmiciphersuite', integer(-1, 255)), '-1', 'the IPMI cipher suite; -1 leaves it to FreeIPMI'],
  ['ipmiworkaround', workarounds, 'default', `any of ${WORKAROUNDS.join(', ')}`],
  ['impiworkaround', workarounds, 'default', 'another spelling of ipmiworkaround'],

  ['replstring', set('replstring', text('TEXT')), '', 'the value of r in substitutions'],
  ['initcmd', set('initcmd', text('COMMAND')), '', 'talks to the line each time it comes up, before users can'],
  ['initsubst', set('initsubst', SUBSTITUTION), '', 'characters to replace in initcmd'],
  ['initrunas', runAs('initrunas'), "the server's user", 'who runs initcmd, if the server is root'],
  ['initspinmax', set('initspinmax', integer(0, 254)), '5', 'quick reopenings in a row after which the console is put down'],
  ['initspintimer', set('initspintimer', integer(0, 254)), '1', 'seconds within which a reopening counts as quick'],
  ['idletimeout', set('idletimeout', word('NUMBER[s|m|h]', parseIdleTimeout)), '0 (never)', 'silence after which idlestring is sent'],
  ['idlestring', set('idlestring', text('TEXT')), '\\n', 'written like a break string'],

  ['break', set('break', word('SLOT', parseSlot)), '1', 'the break that ^Ecl0 sends'],
  ['breaklist', idList('breaklist', parseSlot), '*', 'the breaks that may be sent'],
  ['tasklist', idList('tasklist', parseTaskId), '*', 'the tasks that may be run'],

  ['logfile', set('logfile', text('FILE')), '', "where output is logged; & is the console's name"],
  ['logfilemax', set('logfilemax', word('NUMBER[k|m]', parseLogSize)), '0 (never)', 'size past which the log is rotated; at least 2048'],
  ['timestamp', timestamp, '', 'mark the log every so many minutes, hours, days or lines, and at each attach (a), break (b) and task (t)'],
]);

// prettier-ignore
const CONSOLE_ONLY = keywordsOf<ConsoleDraft>('console', [
  ['aliases', aliases, '', 'further names; adds to the list, and "" empties it'],
]);

// prettier-ignore
const ACCESS = keywordsOf<AccessDraft>('access', [
  ['trusted', hostList('trusted'), '', 'hosts whose users need no password: names, addresses, ADDRESS/BITS'],
  ['allowed', hostList('allowed'), '', 'hosts whose users need a password'],
  ['rejected', hostList('rejected'), '', 'hosts that are turned away'],
  ['admin', userList('admins'), 'nobody', 'who may reload and stop the server, and disconnect users'],
  ['limited', userList('limited', 'mention'), 'nobody', 'who may not suspend, change console or run a local command'],
  ['include', includeAccess, '', 'add the lists of an earlier access block'],
]);

// prettier-ignore
const GROUP = keywordsOf<GroupDraft>('group', [
  ['users', members, 'nobody', 'users, @groups of the system and earlier group blocks'],
]);

// prettier-ignore
const BREAK = keywordsOf<{ values: BreakValues }>('break', [
  ['string', set('string', text('TEXT')), '', 'what is sent: \\z is a serial break, \\d a pause, ^c a control character, \\ooo a byte'],
  ['delay', set('delay', integer(0, 999)), '250', 'milliseconds that \\d pauses'],
  ['confirm', { ...set('confirm', FLAG), guards: false, restrict: ({ values }) => (values.confirm = true) }, 'no', 'ask before sending'],
]);

// prettier-ignore
const TASK = keywordsOf<{ values: TaskValues }>('task', [
  ['cmd', set('cmd', text('COMMAND')), '', 'what the server runs; without it there is no task'],
  ['subst', set('subst', SUBSTITUTION), '', 'characters to replace in cmd'],
  ['runas', runAs('runas'), "the server's user", 'who runs cmd, if the server is root'],
  ['description', set('description', text('TEXT')), 'the command', 'shown in the list of tasks'],
  ['confirm', { ...set('confirm', FLAG), guards: false, restrict: ({ values }) => (values.confirm = true) }, 'no', 'ask before running'],
]);

// prettier-ignore
const CONFIG = keywordsOf<ConfigDraft>('config', [
  ['primaryport', setting('port', 'NUMBER|SERVICE'), '782', 'the port for console clients'],
  ['secondaryport', setting('basePort', 'NUMBER|SERVICE'), '', 'without effect: one port serves every console'],
  ['redirect', setting('redirect', 'yes|no'), 'yes', 'send clients on to the master that has their console'],
  ['autocomplete', setting('autocomplete', 'yes|no'), 'yes', "accept the start of a console's name"],
  ['defaultaccess', defaultAccess, 'rejected', 'for hosts that no access block names'],
  ['passwdfile', setting('passwordFile', 'FILE'), 'conserver.passwd', 'the file that passwords are checked against'],
  ['sslcredentials', setting('credentials', 'FILE'), '', 'PEM file with the certificate chain and key; without it TLS is anonymous'],
  ['sslcacertificatefile', setting('caFile', 'FILE'), '', "PEM file with the authorities that sign clients' certificates"],
  ['sslrequired', setting('requireTls', 'yes|no'), 'yes', 'refuse clients that do not start TLS'],
  ['sslreqclientcert', setting('requireClientCertificate', 'yes|no'), 'no', 'refuse clients without a valid certificate'],
  ['initdelay', setting('initDelaySeconds', 'SECONDS'), '0', 'pause between opening consoles that have the same host'],
  ['reinitcheck', setting('reinitSeconds', 'MINUTES|NUMBERs'), '0 (never)', 'try every console that is down this often'],
  ['daemonmode', setting('daemon', 'yes|no'), 'no', 'go into the background once started'],
  ['setproctitle', setting('processTitle', 'yes|no'), 'no', 'show the port and the number of consoles in ps'],
  ['logfile', setting('logFile', 'FILE'), '', "the server's own log, in daemon mode"],
  ['unifiedlog', setting('unifiedLog', 'FILE'), '', "a file that gets every console's lines"],
  ['loghostnames', setting('logHostnames', 'yes|no'), 'yes', 'show callers by host name instead of address'],
]);

export const BLOCKS = {
  console: new Map([...DEFAULT, ...CONSOLE_ONLY]),
  default: DEFAULT,
  access: ACCESS,
  group: GROUP,
  break: BREAK,
  task: TASK,
  config: CONFIG,
};

/** Each keyword once. Those listed under `default` are keywords of `console` blocks too. */
export const KEYWORDS: readonly KeywordFacts[] = [
  ...[DEFAULT, CONSOLE_ONLY, ACCESS, GROUP, BREAK, TASK, CONFIG].flatMap(
    (keywords): KeywordFacts[] => [...keywords.values()],
  ),
];
