// conserver.passwd: who has which password, as `user:hash` lines.
import type { Diagnostic, Place } from '../diagnostic';
import { linesOf, type Source } from '../source';
import { findPasted, strayByteIn } from '../text';

export type Credential =
  | { readonly kind: 'hash'; readonly hash: string }
  /** `*passwd*`: the user's login password, by PAM. */
  | { readonly kind: 'system' }
  /** An empty field: an allowed host is not asked for a password. */
  | { readonly kind: 'none' }
  /** No entry, or a damaged one. No password will do. */
  | { readonly kind: 'locked' };

export interface PasswordFile {
  /** Each user's first entry, up to `*any*`. */
  readonly users: ReadonlyMap<string, Credential>;
  readonly others: Credential;
  /** They never quote a password field. */
  readonly diagnostics: readonly Diagnostic[];
}

export const ANY_USER = '*any*';
// The forms of crypt(3), where DES ends in one of 16 letters, and the usual ways to lock an entry.
const HASH_OR_LOCK =
  /^(\$\w+[$,].+|_[\w./]{19}|[\w./]{12}[.26AEIMQUYcgkosw]([\w./]{11})*|[*!].*|x|NP)$/;
const LOCKED: Credential = { kind: 'locked' };
// What pasting leaves in or around a name. With it the entry would not be its user's.
const INVISIBLE = /[\s\u200b\u2060\udca0]/u;

/** Only blanks and tabs: trimming more could leave an empty field, which lets everyone in. */
function trim(text: string): string {
  const start = text.search(/[^ \t]/);
  let end = text.length;
  while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
  return start < 0 ? '' : text.slice(start, end);
}

interface Joined {
  text: string;
  readonly place: Place;
  /** The numbers of its lines. */
  readonly lines: number[];
}

/** An indented line continues the one before, across comments and blank lines. */
function joinLines(source: Source): Joined[] {
  const entries: Joined[] = [];
  for (const { number, text } of linesOf(source)) {
    if (/^[ \t]*(#|$)/.test(text)) continue;
    const last = entries.at(-1);
    if (last && /^[ \t]/.test(text)) {
      last.text += text;
      last.lines.push(number);
    } else {
      const place = { file: source.path, line: number, column: 1 };
      entries.push({ text, place, lines: [number] });
    }
  }
  return entries;
}

function faultOf(text: string, password: string | undefined): string | undefined {
  const pasted = findPasted(text);
  // In a name, a dash or quote of any kind may be meant.
  if (pasted && (pasted.index > text.indexOf(':') || /space/.test(pasted.message)))
    return pasted.message;
  if (password === undefined) return 'there is no colon: write USER:HASH';
  if (password.includes(':'))
    return 'there is a second colon: write USER:HASH, and indent a line only to continue one';
  return /[^\x21-\x7e]/.test(password)
    ? 'the hash has a blank or a character that no hash has: keep it in one piece'
    : undefined;
}

function credentialOf(password: string): Credential {
  if (password === '') return { kind: 'none' };
  return password === '*passwd*' ? { kind: 'system' } : { kind: 'hash', hash: password };
}

interface Entry extends Omit<Joined, 'text'> {
  readonly user: string;
  readonly credential: Credential;
  readonly fault: string | undefined;
}

export function entriesOf(source: Source): Entry[] {
  return joinLines(source).map(({ text, place, lines }) => {
    const colon = text.indexOf(':');
    const name = trim(colon < 0 ? text : text.slice(0, colon));
    const password = colon < 0 ? undefined : trim(text.slice(colon + 1));
    const fault = faultOf(text, password);
    // A damaged entry still stands for its user, who must not fall through to `*any*`.
    const user = fault ? (name.split(INVISIBLE).find(Boolean) ?? '') : name;
    const credential = fault || password === undefined ? LOCKED : credentialOf(password);
    return { user, credential, fault, place, lines };
  });
}

export function parsePasswd(source: Source): PasswordFile {
  const users = new Map<string, Credential>();
  const diagnostics: Diagnostic[] = [];
  let others: Credential | undefined;
  for (const { user, credential, fault, place } of entriesOf(source)) {
    const warn = (message: string): number =>
      diagnostics.push({ severity: 'warning', place, message });

    if (fault)
      diagnostics.push({ severity: 'error', place, message: `${fault}; until then it is locked` });
    if (credential.kind === 'hash' && !HASH_OR_LOCK.test(credential.hash))
      warn(
        `this is no hash, and a password in clear lets nobody in: run "gettyplex passwd ${user}"`,
      );
    const stray = strayByteIn(user);
    if (stray) warn(stray);
    if (others) warn(`this entry is never used, because ${ANY_USER} comes before it`);
    else if (users.has(user)) warn('this entry is never used, because its user has an earlier one');
    else if (user === ANY_USER) others = credential;
    else users.set(user, credential);
  }
  return { users, others: others ?? LOCKED, diagnostics };
}

export function credentialFor({ users, others }: PasswordFile, user: string): Credential {
  return users.get(user) ?? others;
}
