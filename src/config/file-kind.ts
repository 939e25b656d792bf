// Tells from its text, or else its name, which of our formats a file is in.
import { basename } from 'node:path';
import type { Diagnostic } from './diagnostic';
import { SETTINGS } from './settings';
import { linesOf, type Source } from './source';

/** Each is the setting that names such a file. The first whose `line` fits a line is taken. */
// prettier-ignore
const KINDS = {
  config: { title: 'conserver.cf', name: /\.cf\b/, line: /^\s*(console|default|access|config|group|break|task)\s+("[^"]*"|[^\s=:]+)\s*(\{|$)/i },
  consoledb: { title: 'consoledb', name: /consoledb|\.ndb$/, line: /^(console|group|database)=/ },
  comservd: { title: 'comservd.conf', name: /comserv/, line: /^\s*(add|serve|devdir|logdir|ctl|set)\s+[^\s=]/i },
  tokenFile: { title: 'token file', name: /tokens/, line: /\bsha256\b.{1,4}[\da-f]{64}/ },
  settings: { title: 'gettyplex.ini', name: /\.ini\b/, line: /^\s*(\[(console|server)\b|[\w-]+\s*=)/i },
  passwordFile: { title: 'password file', name: /passw/, line: /^[^\s:]+:(\$\w+\$[^:]*|\*passwd\*)\s*$/ },
  gettytab: { title: 'gettytab', name: /gettytab|\.tab$/, line: /^[^\s:][^:"]*:(\\|.*:\\?)\s*$/ },
  ttys: { title: 'ttys file', name: /ttys/, line: /^\S+\s+("[^"]*"|\S+)\s+\S+\s+(on|off)/ },
} as const;

export type FileKind = keyof typeof KINDS;

const ALL_KINDS = Object.keys(KINDS) as FileKind[];
// A file says what it is at its top, and a long line is no config at all.
const [MAX_LINES, MAX_LINE] = [50, 1000];

export function flagFor(kind: FileKind): string {
  const { letter, name } = SETTINGS[kind];
  return letter ? `-${letter}` : `--${name}`;
}

export const FILE_FLAGS = ALL_KINDS.map(flagFor);

function kindByText(source: Source): FileKind | undefined {
  const lines = linesOf(source).filter(({ text }) => !/^\s*([#;]|$)/.test(text));
  for (const { text } of lines.slice(0, MAX_LINES)) {
    const kind = ALL_KINDS.find((one) => KINDS[one].line.test(text.slice(0, MAX_LINE)));
    if (kind) return kind;
  }
  return undefined;
}

export function kindByName(path: string): FileKind | undefined {
  return ALL_KINDS.find((kind) => KINDS[kind].name.test(basename(path).toLowerCase()));
}

export function kindOf(source: Source): FileKind | undefined {
  return kindByText(source) ?? kindByName(source.path);
}

/** For a file that has errors when it is read as `assumed`. */
export function otherKindOf(source: Source, assumed: FileKind): Diagnostic[] {
  const kind = kindByText(source);
  if (!kind || kind === assumed || kindByName(source.path) === assumed) return [];
  const message = `this looks like a ${KINDS[kind].title}: name it with ${flagFor(kind)}, not ${flagFor(assumed)}`;
  return [{ severity: 'warning', place: { file: source.path, line: 1, column: 1 }, message }];
}
