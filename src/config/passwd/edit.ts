// Changes one user's entry in conserver.passwd, and leaves every other byte as it is.
import { InputError } from '../diagnostic';
import { linesOf, type Source } from '../source';
import { ANY_USER, entriesOf } from '.';

/** What goes for everyone while there is no file. A new file must not lock them out. */
export const OTHERS_BY_PAM = `${ANY_USER}:*passwd*\n`;

export function checkUserName(user: string): void {
  if (!/^[^\s:#*\p{C}][^\s:\p{C}]*$/u.test(user))
    throw new InputError(
      `${JSON.stringify(user)} cannot be a user's name: leave out blanks and colons, and a leading # or *`,
    );
}

/** The text with `user`'s entries replaced by one with `hash`, or removed if there is none. */
export function withEntry(source: Source, user: string, hash: string | undefined): string {
  const lines = linesOf(source);
  const end = /\r\n|\r/.exec(source.text)?.[0] ?? '\n';
  const entries = entriesOf(source);
  const own = entries.filter((entry) => entry.user === user);
  const removed = new Set(own.flatMap((entry) => entry.lines));
  // The first entry that fits a user decides. Indented, the file's first would continue a new one.
  const deciding = entries.find((entry) => [user, ANY_USER].includes(entry.user))?.place.line;
  const pieces = lines.map(({ number, offset }, index) => {
    const whole = source.text.slice(offset, lines[index + 1]?.offset);
    const kept = removed.has(number) ? '' : whole;
    if (number !== deciding || hash === undefined) return kept;
    return `${user}:${hash}${end}${kept.replace(/^[ \t]+/, '')}`;
  });
  const text = pieces.join('');
  if (deciding !== undefined || hash === undefined) return text;
  return `${text}${/[^\r\n]$/.test(text) ? end : ''}${user}:${hash}${end}`;
}
