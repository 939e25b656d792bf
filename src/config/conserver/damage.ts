// What is made of text that cannot be understood: only what it may have been meant to restrict.
import { isIP } from 'node:net';
import type { Place } from '../diagnostic';
import { strictest, type GuardKey, type Settings } from '../settings';
import type { Source } from '../source';
import { findPasted } from '../text';
import { closeAccess, closeRights, hostList, userList } from './actions';
import { isDamagedName, type Block } from './blocks';
import type { AccessDraft, ConfigDraft, ConsoleDraft } from './drafts';
import { BLOCKS } from './keywords';
import { splitList } from './values';

/** Words that give a statement away when its keyword is like no other. */
const CLUES: readonly (readonly [GuardKey, RegExp])[] = [
  ['defaultAccess', /\b(rejected|allowed)\b/i],
  ['passwordFile', /passw/i],
  ['requireClientCertificate', /^sslreqc|req.*cert/i],
];

/** Each guard's statement, where it restricts. */
const STATEMENTS: readonly (readonly [GuardKey, RegExp])[] = [
  ['defaultAccess', /access\s+"?(rejected|allowed)/gi],
  ['passwordFile', /passwdfile/gi],
  ['requireTls', /sslrequired\s+(?!"?(no|false|off)\b)\S/gi],
  ['requireClientCertificate', /(sslreqc\w*|entcert)\s+(?!"?(no|false|off)\b)\S/gi],
];

const namesOneOf = (blocks: ReadonlyMap<string, unknown>, text: string): boolean =>
  splitList(text).some((word) => word !== '*' && blocks.has(word.toLowerCase()));

/** It may have taken rights away, by a `!`, an empty list, or a default block that it includes. */
export function restrictConsole(draft: ConsoleDraft, keyword: string, value: string): void {
  const text = `${keyword} ${value}`;
  const isEmptyList = value === '' && /^r[wo]/i.test(keyword);
  if (text.includes('!') || isEmptyList || namesOneOf(draft.scope.defaults, text))
    closeRights(draft);
}

/** It may have rejected the hosts or limited the users that it names, or included a block. */
export function restrictAccess(
  draft: AccessDraft,
  keyword: string,
  value: string,
  place: Place,
): void {
  if (namesOneOf(draft.scope.access, `${keyword} ${value}`)) return closeAccess(draft);
  // Where the keyword is missing, the list's first entry stands in its place.
  const hosts = splitList(keyword).filter(
    (word) => word.includes('.') || isIP(word.replace(/\/.*/, '')),
  );
  hostList('rejected').restrict(draft, value && [...hosts, value].join(' '), place);
  userList('admins').restrict(draft, value, place);
  userList('limited', 'mention').restrict(draft, value && `${keyword} ${value}`, place);
}

export function restrictConfig(draft: ConfigDraft, keyword: string, value: string): void {
  for (const [key, clue] of CLUES)
    if (clue.test(`${keyword} ${value}`)) draft.settings = { ...draft.settings, ...strictest(key) };
}

/** What the text of a broken file shows, but no whole block has kept. */
export interface Losses {
  /** The guards among it, at their strictest. */
  readonly guards: Partial<Settings>;
  readonly barsLoopback: boolean;
  readonly namesCredentials: boolean;
}

export const NO_LOSSES: Losses = { guards: {}, barsLoopback: false, namesCredentials: false };

export function lossesIn(sources: readonly Source[], blocks: readonly Block[]): Losses {
  const written = sources.map(({ text }) => text.replace(/(^|[ \t])#.*/gm, '')).join('\n');
  const kept = blocks
    .filter(({ type, dropped }) => (type === 'config' || type === 'access') && !dropped)
    .flatMap(({ statements }) => statements)
    .map(({ keyword, value }) => `${keyword.text} ${value?.text ?? ''};`)
    .join('\n');
  const isLost = (statement: RegExp): boolean =>
    (written.match(statement)?.length ?? 0) > (kept.match(statement)?.length ?? 0);
  return {
    guards: strictest(...STATEMENTS.filter(([, one]) => isLost(one)).map(([key]) => key)),
    barsLoopback: isLost(/\b(rejected|allowed)\s[^;]{0,4096}?(\b127\.|localhost|::1\b|\/0\b)/gi),
    namesCredentials: isLost(/sslcredentials/gi),
  };
}

/** A damaged block without a usable name may have been the one for all. */
export function nameOrAll({ type = '', name, heading }: Block): string {
  // After a damaged type, the name may begin with the rest of that word.
  const isRunTogether = heading !== undefined && /\s/.test(name);
  const isUnusable =
    name === '' || name.includes('\n') || isRunTogether || (name.includes('*') && findPasted(name));
  return isUnusable || isDamagedName(type, name) ? '*' : name;
}

/** The machine that an access or config block is for. No machine's name has a pasted look-alike. */
export function machineOf(block: Block): string {
  const name = nameOrAll(block);
  if (!findPasted(name)) return name;
  return name.replace(/[\u2010-\u2015\u2212]/g, '-').replace(/[^!-~]/g, '');
}

/** A block of no known type, as the type that its keywords are of. It is dropped, so it only restricts. */
export function byKeywords(block: Block): Block | undefined {
  const type = (['access', 'config', 'group', 'default'] as const).find((one) =>
    block.statements.some(
      ({ keyword }) => keyword.text !== 'include' && BLOCKS[one].has(keyword.text.toLowerCase()),
    ),
  );
  // Where only the type is missing, the name stands in its place. Else the heading is a fragment.
  const name = block.incomplete ? '' : block.name || (block.heading ?? '');
  return type && { ...block, type, name, dropped: true };
}
