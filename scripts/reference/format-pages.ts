// The reference page of each config format, from the tables that its parser uses.
import { COMSERVD_COMMANDS } from '../../src/config/comservd/commands';
import { PARAMETERS } from '../../src/config/comservd/set';
import { DEVICE_OPTIONS } from '../../src/config/comservd/state';
import { KEYWORDS } from '../../src/config/conserver';
import { CLIENT_KEYWORDS } from '../../src/config/conserver/client-keywords';
import type { KeywordFacts } from '../../src/config/conserver/statements';
import { CONSOLEDB_ATTRIBUTES } from '../../src/config/consoledb/attributes';
import { CAPABILITIES, CONTINUATION } from '../../src/config/gettytab/capabilities';
import type { Capability } from '../../src/config/gettytab/capabilities';
import { formatValue } from '../../src/config/gettytab/format';
import { ACCESS_KEYS } from '../../src/config/ini/access-keys';
import { CONSOLE_KEYS } from '../../src/config/ini/keys';
import { SETTINGS } from '../../src/config/settings';
import { USUAL_PLACES } from '../../src/config/server-files';
import { TTYS_FLAGS } from '../../src/config/ttys';
import type { Block, Page } from './page';

const SERVE = 'gettyplex-serve(8)';
const CHECK = 'gettyplex-check(8)';

function page(
  title: string,
  summary: string,
  rest: Pick<Page, 'synopsis' | 'blocks' | 'seeAlso'>,
): Page {
  // The originals' own man pages may be installed beside ours.
  const name = title.startsWith('getty') ? title : `gettyplex-${title}`;
  return { name, section: 5, title, summary, ...rest };
}

const ALL_CAPABILITIES: Capability[] = [...Object.values(CAPABILITIES), CONTINUATION].sort((a, b) =>
  a.code.localeCompare(b.code, 'en'),
);

function capabilityTable(heading: string, status: Capability['status']): Block[] {
  const rows = ALL_CAPABILITIES.filter((each) => each.status === status).map((each) => {
    const isOff = each.default === false || (each.type === 'character' && each.default === 0);
    const shown = isOff ? '' : formatValue(each, each.default);
    const quoted = /^ | $/.test(shown) ? `"${shown}"` : shown;
    return [each.code, each.unit ?? each.type, quoted, each.meaning];
  });
  return [{ heading }, { columns: ['Name', 'Type', 'Default', 'Meaning'], rows }];
}

function keywordTables(keywords: readonly KeywordFacts[]): Block[] {
  return [...new Set(keywords.map(({ block }) => block))].flatMap((block) => [
    { heading: block === 'default' ? 'default and console blocks' : `${block} blocks` },
    {
      columns: ['Keyword', 'Value', 'Default', 'Meaning'],
      rows: keywords
        .filter((keyword) => keyword.block === block)
        .map((keyword) => [keyword.name, keyword.type, keyword.default, keyword.meaning]),
    },
  ]);
}

const valueTable = (
  first: string,
  table: Readonly<Record<string, { readonly argument?: string; readonly meaning: string }>>,
): Block => ({
  columns: [first, 'Value', 'Meaning'],
  rows: Object.entries(table).map(([name, { argument = '', meaning }]) => [
    name,
    argument,
    meaning,
  ]),
});

const BLOCK_SYNTAX =
  'The file is a series of blocks, `TYPE NAME { KEYWORD VALUE; ... }`. `#` starts a comment, double quotes and backslash protect special characters, and `#include FILE` reads another file.';

// prettier-ignore
export const FORMAT_PAGES: readonly Page[] = [
  page('gettytab', 'classes of terminal line', {
    synopsis: ['/etc/gettytab'],
    blocks: [
      { text: 'An entry is names between `|`, then fields between colons; a backslash at the end of a line continues it. A field is `xx` for a boolean, `xx#N` for a number (octal after `0`, hex after `0x`), `xx=TEXT` for the other types, or `xx@` to cancel a value. The first field for a capability decides, and the entry `default` fills in the rest.' },
      { text: 'In text, `^X` is a control character, `\\r`, `\\n`, `\\t` and `\\E` are as usual, and `\\072` is a byte in octal, here a colon.' },
      { format: 'gettytab', verbatim: 'lab|lab bench:\\\n\t:sp#115200:np:nc:lm=Name\\072 :' },
      ...capabilityTable('Capabilities', undefined),
      ...capabilityTable('Accepted, but Linux has no such thing', 'unsupported'),
      ...capabilityTable('Retired, and accepted without effect', 'retired'),
    ],
    seeAlso: ['gettyplex-getty(8)', 'gettyplex-tab(8)'],
  }),
  page('ttys', 'which getty runs on which line', {
    synopsis: ['gettyplex serve --ttys FILE'],
    blocks: [
      { text: 'Each line has a terminal, a command, a terminal type and flags. Double quotes group words, and `#` starts a comment. The server itself plays any command called `getty`; it runs others as init would.' },
      { format: 'ttys', verbatim: 'ttyS0 "/usr/libexec/getty 3wire.115200" vt220 on secure' },
      { heading: 'Flags' },
      { columns: ['Flag', 'Meaning'], rows: Object.entries(TTYS_FLAGS).map(([name, { meaning, unsupported }]) => [name, unsupported ? `not supported: ${meaning}` : meaning]) },
    ],
    seeAlso: [SERVE, CHECK, 'gettytab(5)'],
  }),
  page('conserver.cf', 'consoles, and who may use them', {
    synopsis: USUAL_PLACES.config,
    blocks: [
      { text: `${BLOCK_SYNTAX} A value of \`""\` clears a keyword. The block \`default *\` applies to every console after it.` },
      { format: 'conserver', verbatim: 'access * { trusted 127.0.0.1; }\ndefault * { master localhost; rw *; logfile /var/log/gettyplex/&; }\nconsole router { type device; device /dev/ttyUSB0; baud 9600; parity none; }' },
      ...keywordTables(KEYWORDS),
    ],
    seeAlso: [SERVE, CHECK],
  }),
  page('console.cf', "the console client's preferences", {
    synopsis: ['/etc/conserver/console.cf', '~/.consolerc'],
    blocks: [
      { text: `${BLOCK_SYNTAX} A \`config\` block is named for the machine that the client runs on, a \`terminal\` block for a value of TERM, and either may be \`*\`.` },
      ...keywordTables(CLIENT_KEYWORDS),
    ],
    seeAlso: ['gettyplex-console(1)'],
  }),
  page('gettyplex.ini', "the server's settings, and what the other formats have no words for", {
    synopsis: USUAL_PLACES.settings,
    blocks: [
      { text: "Lines are `KEY = VALUE`. The server's keys come first, and a flag of the same name overrides them. A section `[console NAME]` with `device` or `exec` is a console. Without, it adds to a console from any file, and `[console *]` to all of them." },
      { heading: 'Server keys' },
      valueTable('Key', Object.fromEntries(Object.values(SETTINGS).filter(({ name }) => name !== 'settings').map(({ name, argument, fallback, meaning }) =>
        [name, { argument: argument ?? 'yes | no', meaning: argument ? meaning : `${meaning} (${fallback ? 'yes' : 'no'})` }]))),
      { heading: 'Hosts and admins' },
      valueTable('Key', ACCESS_KEYS),
      { heading: 'Console keys' },
      valueTable('Key', CONSOLE_KEYS),
    ],
    seeAlso: [SERVE, CHECK],
  }),
  page('comservd.conf', 'serial ports to and from the network', {
    synopsis: USUAL_PLACES.comservd,
    blocks: [
      { text: 'Each line is one command, and a control device takes the same commands. A line with a mistake is reported, and the others apply.' },
      { heading: 'Commands' },
      { columns: ['Command', 'Value', 'Meaning'], rows: Object.entries(COMSERVD_COMMANDS).map(([name, command]) => [name, command.arguments, command.meaning]) },
      { heading: 'Parameters of set' },
      valueTable('Parameter', PARAMETERS),
      { heading: 'Options' },
      { columns: ['Option', 'Default', 'Meaning'], rows: Object.entries(DEVICE_OPTIONS).map(([name, { fallback, meaning }]) => [name, fallback ? 'on' : 'off', meaning]) },
    ],
    seeAlso: [SERVE, 'gettyplex-comservd(8)'],
  }),
  page('consoledb', "consoles in Plan 9's format", {
    synopsis: USUAL_PLACES.consoledb,
    blocks: [
      { text: 'An entry starts at the left margin and goes on over indented lines. It is a series of `ATTRIBUTE=VALUE` pairs. A console with no `uid` and no `gid` admits nobody.' },
      { format: 'consoledb', verbatim: 'console=router dev=/dev/ttyUSB0 speed=9600\n\tuid=operator' },
      ...(['console', 'group', 'database'] as const).flatMap((entry): Block[] => [
        { heading: `${entry} entries` },
        {
          columns: ['Attribute', 'Value', 'Default', 'Meaning'],
          rows: Object.entries(CONSOLEDB_ATTRIBUTES).filter(([, { entries }]) => entries.includes(entry)).map(([name, { argument = '', fallback = '', meaning }]) => [name, argument, fallback, meaning]),
        },
      ]),
    ],
    seeAlso: [SERVE, 'gettyplex-consolefs(8)'],
  }),
];
