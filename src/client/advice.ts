// What to do about a server's refusal. Its words are conserver's, and cannot say so themselves.

// prettier-ignore
const ADVICE: readonly (readonly [refusal: RegExp, advice: string])[] = [
  [/access from your host refused$/, 'on the server, name this host in "allowed"; "gettyplex check --explain USER@ADDRESS" there shows the rule'],
  [/encryption required$/, 'leave out -E, and "sslenabled no" in console.cf'],
  [/valid client certificate required$/, 'name a file with yours and its key by -c'],
  [/needs a password, and none was given$/, 'use a terminal, --password-file or --token-file'],
  [/invalid password$/, 'check the user (-l); "gettyplex passwd USER" on the server sets a new one'],
  [/unknown there, or has expired$/, '"gettyplex token add" on the server makes a new one'],
  [/unauthorized command$/, `it is for root, the server's own user and those named in "admin"`],
  [/is read-only for you$/, 'to type, you must be named in its "rw"'],
  [/has no task "."$/, 'Ctrl-E c ! ? on the console lists those that it has'],
  [/^\[[^:\]]*:\d+\]:\d+: /, 'give the host to -M, and the port to -p'],
  [/unknown node or service$/, 'check the name after -M'],
];

export function adviceOn(message: string): string | undefined {
  return ADVICE.find(([refusal]) => refusal.test(message))?.[1];
}
