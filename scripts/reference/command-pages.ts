// The reference page of each command, and the one that introduces them all.
import { COMMANDS, LINKS } from '../../src/cli/catalogue';
import { DEFAULT_SOCKET } from '../../src/config/address';
import { GETTYPLEX, OWN_LINKS, type Flag, type Syntax } from './commands';
import type { Block, Page } from './page';

interface Extras {
  readonly section: 1 | 8;
  readonly text?: string;
  readonly example?: string;
  readonly seeAlso: readonly string[];
}

// prettier-ignore
const EXTRAS: Readonly<Record<string, Extras>> = {
  getty: {
    section: 8,
    text: 'It is meant to be started by init, as root, once for each line. It becomes `login` in the same process. A missing or broken class is logged to syslog, and the line still gets a prompt from the class `default`.',
    example: 'echo CLASS=3wire.115200 >/etc/default/gettyplex.ttyS0\nsystemctl enable --now gettyplex-serial@ttyS0',
    seeAlso: ['gettytab(5)', 'gettyplex-tab(8)', 'login(1)'],
  },
  agetty: {
    section: 8,
    text: 'It takes every flag of util-linux 2.38, also through a link named `agetty`, and reads no gettytab. The systemd credential `agetty.autologin` counts as `--autologin`.',
    example: 'gettyplex agetty --keep-baud 115200,9600 ttyS0 vt220\ngettyplex agetty --show-class -L 9600 ttyS1',
    seeAlso: ['gettyplex-getty(8)', 'gettytab(5)', 'login(1)'],
  },
  tab: {
    section: 8,
    text: 'Every write is locked and atomic, changes only the bytes that it must, and is refused if it would add an error.',
    example: "gettyplex tab add lab --from 3wire\ngettyplex tab set lab sp#115200 'lm=Name: '\ngettyplex tab preview lab",
    seeAlso: ['gettytab(5)', 'gettyplex-getty(8)'],
  },
  serve: {
    section: 8,
    text: 'SIGHUP rereads the files, SIGUSR1 tries every console that is down, SIGUSR2 reopens the logs, and SIGTERM ends it. Every long flag is also a key of gettyplex.ini.',
    example: 'gettyplex serve -C conserver.cf --socket ./socket\ngettyplex console --socket ./socket -u',
    seeAlso: ['gettyplex.ini(5)', 'gettyplex-conserver.cf(5)', 'gettyplex-comservd.conf(5)', 'gettyplex-consoledb(5)', 'gettyplex-ttys(5)'],
  },
  console: {
    section: 1,
    text: 'While attached, `^Ec?` (control-E, c, question mark) lists the commands and `^Ec.` detaches.',
    seeAlso: ['gettyplex-console.cf(5)', 'gettyplex-chat(1)'],
  },
  chat: { section: 1, seeAlso: ['gettyplex-console(1)', 'gettytab(5)'] },
  clog: { section: 1, seeAlso: ['gettyplex-serve(8)'] },
  check: { section: 8, seeAlso: ['gettyplex-serve(8)', 'gettyplex-tab(8)'] },
  share: {
    section: 1,
    text: 'All bytes pass unchanged, and everyone who may type does so at once. A console is named after the last part of its path. Only you and root get in, unless a flag says so: other users are known by the kernel, and a browser by its printed link. A device that is missing is waited for; one that is there and cannot be opened, or a port that is taken, ends the command with status 69. Leaving the console stops the server, and suspending the client suspends the server with it. With `--rw` or `--ro`, any user of the machine who finds the socket can list the consoles and send messages, as on any server, but not watch.',
    example: 'gettyplex share /dev/ttyUSB0\ngettyplex share --baud 19200 --framing 8E1 --ro alice --tcp 2001 /dev/ttyUSB0',
    seeAlso: ['gettyplex-console(1)', 'gettyplex.ini(5)', 'gettyplex-ports(8)'],
  },
  passwd: {
    section: 8,
    text: "The hash is made by the system's preferred crypt(3) method. The change is locked and atomic, and keeps every other line and the file's owner and mode. A new file is readable only by its owner, and ends in `*any*:*passwd*`, so that those who had their login passwords checked by PAM still do.",
    example: 'gettyplex passwd alice',
    seeAlso: ['gettyplex-serve(8)'],
  },
  token: { section: 8, seeAlso: ['gettyplex-serve(8)', 'gettyplex-chat(1)'] },
  reexec: { section: 8, seeAlso: ['gettyplex-serve(8)'] },
  ports: { section: 8, seeAlso: ['gettyplex-conserver.cf(5)'] },
  comservd: { section: 8, seeAlso: ['gettyplex-comservd.conf(5)', 'gettyplex-serve(8)'] },
  consolefs: { section: 8, seeAlso: ['gettyplex-consoledb(5)', 'gettyplex-serve(8)'] },
  C: { section: 1, seeAlso: ['gettyplex-console(1)'] },
};

function flagTable(flags: readonly Flag[]): Block[] {
  const rows = flags.map(({ names, argument = '', meaning }) => [
    `${names.join(', ')} ${argument}`.trim(),
    meaning,
  ]);
  return rows.length > 0 ? [{ columns: ['Flag', 'Meaning'], rows }] : [];
}

const notes = (syntax: Syntax): Block[] => (syntax.notes ? [{ verbatim: syntax.notes }] : []);

function describe(syntax: Syntax): Block[] {
  const operands = syntax.operands.map(({ name, meaning }) => [name, meaning]);
  const groups = [...new Set(syntax.flags.map(({ group }) => group))];
  return [
    ...(operands.length > 0 ? [{ columns: ['Argument', 'Meaning'], rows: operands }] : []),
    ...notes(syntax),
    ...groups.flatMap((heading) => [
      { heading },
      ...flagTable(syntax.flags.filter(({ group }) => group === heading)),
    ]),
    ...syntax.subcommands.flatMap((sub) => [
      { heading: `${sub.name} ${sub.usage.replace('[options]', '').trim()}`.trim() },
      { text: `${sub.description.replace(/^./, (first) => first.toUpperCase())}.` },
      ...flagTable(sub.flags.filter(({ names }) => !names.includes('--help'))),
      ...notes(sub),
    ]),
  ];
}

function commandPage(syntax: Syntax): Page {
  const { name, description, usage } = syntax;
  const { section = 1, text, example, seeAlso = [] } = EXTRAS[name] ?? {};
  const title = name in COMMANDS ? `gettyplex ${name}` : name;
  const link =
    name in COMMANDS ? '' : `gettyplex takes these arguments through a link named \`${name}\`.`;
  return {
    name: `gettyplex-${name}`,
    section,
    title,
    summary: COMMANDS[name]?.summary ?? `gettyplex under the name ${name}`,
    synopsis: [`${title} ${usage}`],
    blocks: [
      { text: [description, text, link].filter(Boolean).join(' ') },
      ...describe(syntax),
      ...(example ? [{ heading: 'Example' }, { verbatim: example }] : []),
    ],
    seeAlso: ['gettyplex(1)', ...seeAlso],
  };
}

export const COMMAND_PAGES = [...GETTYPLEX.subcommands, ...OWN_LINKS].map(commandPage);

export const MAIN_PAGE: Page = {
  name: 'gettyplex',
  section: 1,
  title: 'gettyplex',
  summary: 'a gettytab-driven getty and a shared console server',
  synopsis: [`gettyplex ${GETTYPLEX.usage}`],
  blocks: [
    {
      text: 'gettyplex sets a terminal line up as gettytab says, and hands it to `login` or to a console server where many people watch, one types and everything is logged.',
    },
    {
      text: `Through a link named ${Object.keys(LINKS)
        .map((name) => `\`${name}\``)
        .join(', ')} it takes the arguments of that program.`,
    },
    { heading: 'Commands' },
    {
      columns: ['Command', 'Meaning'],
      rows: Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary]),
    },
    { heading: 'Environment' },
    {
      columns: ['Variable', 'Meaning'],
      rows: [
        [
          'GETTYPLEX_SOCKET',
          `where clients and gettys look for the server, instead of ${DEFAULT_SOCKET}`,
        ],
        ['NO_COLOR', 'if not empty, print no colour'],
      ],
    },
  ],
  seeAlso: COMMAND_PAGES.map(({ name, section }) => `${name}(${section})`),
};
