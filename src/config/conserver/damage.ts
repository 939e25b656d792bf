// What is made of text that cannot be understood: only what it may have been meant to restrict.
import { isIP } from 'node:net';
import type { Place } from '../diagnostic';
import type { Settings } from '../settings';
import { findPasted } from '../text';
import { closeAccess, closeRights, hostList, userList } from './actions';
import { isDamagedName, type Block } from './blocks';
import type { AccessDraft, ConfigDraft, ConsoleDraft } from './drafts';
import { BLOCKS } from './keywords';
import { splitList } from './values';

/** As if every setting that guards were unreadable. */
export const NOBODY_IN = { defaultAccess: 'rejected', passwordFile: '/dev/null' } as const;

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
  const text = `${keyword} ${value}`;
  const { defaultAccess, passwordFile } = NOBODY_IN;
  if (/\b(rejected|allowed)\b/i.test(text)) draft.settings = { ...draft.settings, defaultAccess };
  if (/passw/i.test(text)) draft.settings = { ...draft.settings, passwordFile };
  if (/^sslreqc|req.*cert/i.test(text))
    draft.settings = { ...draft.settings, requireClientCertificate: true };
}

/** For a file whose structure is broken: the guards that its text shows, but no block has kept. */
export function lostGuards(text: string, kept: readonly Partial<Settings>[]): Partial<Settings> {
  const isLost = (key: keyof Settings, statement: RegExp): boolean =>
    kept.every((settings) => !(key in settings)) && statement.test(text.replace(/^\s*#.*/gm, ''));
  return {
    ...(isLost('passwordFile', /passwdfile/i) && { passwordFile: NOBODY_IN.passwordFile }),
    ...(isLost('requireClientCertificate', /(sslreqc\S*|entcert)\s+(?!\W*(no|false|off)\b)\S/i) && {
      requireClientCertificate: true,
    }),
  };
}

/** A damaged block without a usable name may have been the one for all. */
export function nameOrAll({ type = '', name }: Block): string {
  const isUnusable = name === '' || name.includes('\n') || (name.includes('*') && findPasted(name));
  return isUnusable || isDamagedName(type, name) ? '*' : name;
}

/** A block of no known type, as the type that its keywords are of. It is dropped, so it only restricts. */
export function byKeywords(block: Block): Block | undefined {
  const type = (['access', 'config', 'group', 'default'] as const).find((one) =>
    block.statements.some(
      ({ keyword }) => keyword.text !== 'include' && BLOCKS[one].has(keyword.text.toLowerCase()),
    ),
  );
  return type && { ...block, type, name: block.name || (block.heading ?? ''), dropped: true };
}
