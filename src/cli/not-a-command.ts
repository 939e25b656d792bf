// Where someone's first word leads, when it is none of our commands.
import { didYouMean } from '../config/text';
import { COMMANDS, LINKS } from './catalogue';

// prettier-ignore
const MEANT: readonly (readonly [word: RegExp, command: string])[] = [
  [/^(start|stop|restart|reload)$/, 'systemctl $& gettyplex'],
  [/^(status|list|ls)$/, 'gettyplex console -u'],
  [/^who$/, 'gettyplex console -w'],
  [/^(attach|connect|open)$/, 'gettyplex console NAME'],
  [/^(history|search|grep)$/, 'gettyplex log NAME'],
  [/^(\/dev\/|tty[A-Z]|usb:).*/, 'gettyplex share $&'],
  [/^.*\.(cf|ini)$/, 'gettyplex check $&'],
];

/** For the end of the message. */
export function hintFor(word: string): string {
  const row = MEANT.find(([pattern]) => pattern.test(word));
  if (row) return `: try "${word.replace(...row)}"`;
  if (Object.hasOwn(LINKS, word))
    return `: it runs through a link of that name, as after ln -s "$(command -v gettyplex)" ${word}`;
  return didYouMean(word, Object.keys(COMMANDS)) || ': "gettyplex --help" lists them';
}
