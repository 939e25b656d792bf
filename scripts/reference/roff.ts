// Writes reference pages as man pages.
import { VERSION } from '../../src/config/version';
import { GENERATED, type Block, type Page, type Table } from './page';

// Typesetting would turn these into characters that a shell does not take.
const LITERALS: Readonly<Record<string, string>> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '"': '\\(dq',
  '`': '\\(ga',
  '^': '\\(ha',
  '~': '\\(ti',
};

const escape = (text: string): string =>
  text.replace(/[\\\-'"`^~]/g, (character) => LITERALS[character] ?? '').replace(/^\./gm, '\\&.');
const bold = (text: string): string => `\\fB${escape(text)}\\fR`;

function list({ columns, rows }: Table): string[] {
  return rows.flatMap((row) => {
    const cell = (name: string): string => row[columns.indexOf(name)] ?? '';
    const kind = cell('Value') || cell('Type');
    const usual = cell('Default') && ` (default: ${cell('Default')})`;
    const term = `${bold(row[0] ?? '')}${kind && ` \\fI${escape(kind)}\\fR`}`;
    return ['.TP', term, escape(cell('Meaning') + usual)];
  });
}

function block(content: Block): string[] {
  if ('heading' in content) return [`.SS "${escape(content.heading)}"`];
  if ('verbatim' in content) return ['.PP', '.EX', escape(content.verbatim), '.EE'];
  if (!('text' in content)) return list(content);
  const pieces = content.text.split('`').map((piece, at) => (at % 2 ? bold : escape)(piece));
  return ['.PP', pieces.join('')];
}

export function roff({ name, section, summary, synopsis, blocks, seeAlso }: Page): string {
  const lines = [
    `.\\" ${GENERATED}`,
    `.TH ${escape(name.toUpperCase())} ${section} "" "gettyplex ${VERSION}"`,
    '.nh',
    '.ad l',
    '.SH NAME',
    `${escape(name)} \\- ${escape(summary)}`,
    '.SH SYNOPSIS',
    synopsis.map(bold).join('\n.br\n'),
    '.SH DESCRIPTION',
    ...blocks.flatMap(block),
    '.SH "SEE ALSO"',
    seeAlso.map((page) => page.replace(/^[^(]+/, bold)).join(',\n'),
  ];
  return `${lines.join('\n').replace(/^(\.S[HS] .*\n)\.PP\n/gm, '$1')}\n`;
}
