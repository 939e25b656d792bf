// The commands, and the names of the originals under which the program stands in for them.

export interface CommandModule {
  /** Resolves to the exit status. `program` is what to call ourselves in help and errors. */
  run(args: string[], program: string): Promise<number>;
}

interface Entry {
  readonly summary: string;
  load(): Promise<CommandModule>;
}

// prettier-ignore
export const COMMANDS: Readonly<Record<string, Entry>> = {
  getty: { summary: 'set up a line and hand it to login or the console server', load: () => import('./commands/getty') },
  agetty: { summary: "run a getty from agetty's command line", load: () => import('./commands/agetty') },
  tab: { summary: 'show, edit and check gettytab', load: () => import('./commands/tab') },
  share: { summary: 'attach to a serial port and share it, with no file and no root', load: () => import('./commands/share') },
  serve: { summary: 'run the console server', load: () => import('./commands/serve') },
  reexec: { summary: 'replace a running server with the installed one, dropping no line', load: () => import('./commands/reexec') },
  console: { summary: 'attach to a console, or ask a server for its status', load: () => import('./commands/console') },
  log: { summary: 'print or search what consoles have said, with times', load: () => import('./commands/log') },
  chat: { summary: 'run an expect/send script against consoles', load: () => import('./commands/chat') },
  clog: { summary: "log a console's lines with the time in front", load: () => import('./commands/clog') },
  token: { summary: 'make, list and remove tokens for programs', load: () => import('./commands/token') },
  check: { summary: 'check all config files together', load: () => import('./commands/check') },
  passwd: { summary: "set a user's password for the console server", load: () => import('./commands/passwd') },
  ports: { summary: 'list serial ports and who holds them', load: () => import('./commands/ports') },
};

/** What a link of each name runs. */
export const LINKS: Readonly<Record<string, Entry['load']>> = {
  getty: () => import('./commands/getty'),
  agetty: () => import('./commands/agetty'),
  conserver: () => import('./commands/serve'),
  console: () => import('./commands/console'),
  comservd: () => import('./commands/comservd'),
  consolefs: () => import('./commands/consolefs'),
  clog: () => import('./commands/clog'),
  C: () => import('./commands/attach'),
};
