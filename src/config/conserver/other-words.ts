// What people write in conserver.cf's blocks that is no slip for a keyword, and where it leads.

// prettier-ignore
const IN_A_CONSOLE: readonly (readonly [word: RegExp, advice: string])[] = [
  [/^(speed|baudrate)$/, 'write baud SPEED;'],
  [/^log$/, 'write logfile FILE;'],
  [/^(users?|allow)$/, 'write rw USER; or ro USER;'],
  [/^(command|cmd)$/, 'write type exec; exec COMMAND;'],
  [/^(flow|stopbits)$/, 'write options crtscts; or options cstopb;'],
  [/^(allowed|trusted|rejected|admin|limited)$/, 'it belongs in a block "access * { }"'],
  [/^(primaryport|passwdfile|defaultaccess|ssl\w+)$/, 'it belongs in a block "config * { }"'],
  [/^(tcp|rfc2217|pty|framing|databits|writers|alert.*|(char|line)-delay)$/, 'it belongs in gettyplex.ini, under [console NAME]'],
];

/** For the end of a message; empty if the word is none of these. */
export function otherWordHint(block: string | undefined, keyword: string): string {
  const word = keyword.toLowerCase();
  if (/^(http|history|9p|tokens)$/.test(word)) return ': it belongs in gettyplex.ini';
  if (block !== 'console' && block !== 'default') return '';
  const [, advice] = IN_A_CONSOLE.find(([pattern]) => pattern.test(word)) ?? [];
  return advice ? `: ${advice}` : '';
}
