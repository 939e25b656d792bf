// The command line of `console`, part of which `chat` shares.
import { Option, type Command } from 'commander';
import type { AttachMode } from '../client/handshake';
import type { Listing, MasterCommand, Query } from '../client/queries';
import { parseEscape } from '../config/conserver/client-keywords';
import { parsePort } from '../config/conserver/values';
import { didYouMean } from '../config/text';
import { usageError } from './exit';
import { flagParser, newProgram } from './program';

/** Commander names a flag that has no long form by its letter. */
export interface ConnectionFlags {
  readonly M?: string;
  readonly p?: number;
  readonly socket?: string;
  readonly l?: string;
  readonly passwordFile?: string;
  readonly tokenFile?: string;
  readonly c?: string;
  readonly caFile?: string;
  readonly E?: true;
  readonly U?: true;
  readonly C?: string;
  readonly n?: true;
  readonly D?: true;
  readonly 7?: true;
}

export interface ConsoleFlags extends ConnectionFlags {
  readonly e?: Buffer;
  readonly k?: true;
  readonly v?: true;
  readonly V?: true;
  readonly json?: true;
  readonly ssh?: true;
}

export type ConsoleRequest =
  | {
      readonly kind: 'attach';
      readonly mode: AttachMode;
      readonly replay: boolean;
      readonly name?: string;
    }
  | { readonly kind: 'commands' }
  | Query;

// prettier-ignore
export const SERVER_COMMANDS: Readonly<Record<string, readonly [MasterCommand, signal: string, meaning: string]>> = {
  bringup: ['up', 'SIGUSR1', 'try every console that is down'],
  reopen: ['newlogs', 'SIGUSR2', 'reopen the logs, then as bringup'],
  reconfig: ['reconfig', 'SIGHUP', 'read the config files again, then as reopen'],
  quit: ['quit', 'SIGTERM', 'shut down'],
  pid: ['pid', '', 'show the process id'],
  version: ['version', '', 'show the version'],
};

export function addConnectionFlags(program: Command): Command {
  return program
    .optionsGroup('Reaching the server:')
    .option('-M <host>', 'the server to ask first')
    .option('-p <port>', "the servers' port, by number or name", flagParser(parsePort))
    .addOption(new Option('--socket <path>', "the local server's Unix socket").conflicts('M'))
    .option('-l <user>', 'the name to log in with')
    .option('--password-file <file>', 'take the password from the first line of this file')
    .addOption(
      new Option(
        '--token-file <file>',
        'log in with the token in this file, as with GETTYPLEX_TOKEN_FILE or GETTYPLEX_TOKEN',
      ).conflicts('passwordFile'),
    )
    .option('-c <file>', 'PEM file with your TLS certificate and key')
    .option(
      '--ca-file <file>',
      "check the server's certificate and host name against these authorities",
    )
    .addOption(new Option('-E', 'use no TLS').conflicts(['caFile', 'c']))
    .option('-U', 'go on without TLS if the server has none')
    .option('-C <file>', 'read this file instead of ~/.consolerc')
    .option('-n', "leave the system's console.cf unread")
    .option('-7', 'clear the top bit of all that is sent and shown')
    .option('-D', 'print the commands and replies, for debugging');
}

/** What to do, given the flag's own argument and the words after the flags. */
type Make = (argument: string, words: string[]) => ConsoleRequest;

function atMost(count: number, words: string[]): string | undefined {
  if (words.length > count) throw usageError(`"${words[count]}" is one argument too many`);
  return words[0];
}

const attach =
  (mode: AttachMode, replay = false): Make =>
  (_, words) => ({ kind: 'attach', mode, replay, name: atMost(1, words) });

const listing =
  (listing: Listing, reach: Query['reach'] = 'site'): Make =>
  (_, words) => ({ kind: 'listing', listing, reach, name: atMost(1, words) });

const toMasters =
  (reach: Query['reach'], fixed?: string): Make =>
  (argument, words) => {
    atMost(0, words);
    const word = fixed ?? argument.toLowerCase();
    if (word === 'help') return { kind: 'commands' };
    const entry = Object.entries(SERVER_COMMANDS).find(
      ([name, [, signal]]) => word && [name, signal.toLowerCase()].includes(word),
    );
    if (entry) return { kind: 'master', command: entry[1][0], reach };
    throw usageError(
      `"${argument}" is no server command${didYouMean(word, Object.keys(SERVER_COMMANDS)) || ': "-z help" lists them'}`,
    );
  };

const broadcast =
  (reach: Query['reach']): Make =>
  (text, words) => ({ kind: 'message', text: [text, ...words].join(' '), reach });

const textMessage: Make = (target, words) => {
  if (words.length === 0) throw usageError('-t needs a message after [USER][@CONSOLE]');
  if (!/^\S+$/.test(target)) throw usageError(`"${target}" is not [USER][@CONSOLE]`);
  return { kind: 'message', target, text: words.join(' '), reach: 'site' };
};

const disconnect: Make = (target, words) => {
  atMost(0, words);
  return { kind: 'disconnect', target, reach: 'site' };
};

// prettier-ignore
const REQUESTS: Readonly<Record<string, readonly (readonly [flag: string, Make, meaning: string])[]>> = {
  'Attaching:': [
    ['-a', attach('attach'), 'type if nobody else does, or else watch (the default)'],
    ['-f', attach('force'), 'type, and make whoever does now a watcher'],
    ['-s', attach('spy'), 'only watch'],
    ['-A', attach('attach', true), 'as -a, and replay the last lines'],
    ['-F', attach('force', true), 'as -f, and replay the last lines'],
    ['-S', attach('spy', true), 'as -s, and replay the last lines'],
  ],
  'Status, of all consoles or the one named:': [
    ['-u', listing('hosts'), "each console's state and writer"],
    ['-w', listing('group'), 'who is attached'],
    ['-W', listing('group', 'first'), 'as -w, on the first server only'],
    ['-x', listing('examine'), "each console's device and speed"],
    ['-i', listing('info'), 'everything, in fields between colons'],
    ['-I', listing('info', 'first'), 'as -i, on the first server only'],
  ],
  'Servers and their users:': [
    ['-r', toMasters('site', 'version'), "each server's version"],
    ['-R', toMasters('first', 'version'), 'as -r, of the first server only'],
    ['-P', toMasters('site', 'pid'), "each server's process id"],
    ['-b <message>', broadcast('site'), 'send a message to everyone attached'],
    ['-B <message>', broadcast('first'), 'as -b, on the first server only'],
    ['-t <[user][@console]>', textMessage, 'send these users the message that follows'],
    ['-d <[user][@console]>', disconnect, 'disconnect these users'],
    ['-q', toMasters('site', 'quit'), 'shut every server down'],
    ['-Q', toMasters('first', 'quit'), 'as -q, the first server only'],
    ['-z <command>', toMasters('site'), `to every server: ${Object.keys(SERVER_COMMANDS).join(', ')}; or help`],
    ['-Z <command>', toMasters('first'), 'as -z, to the first server only'],
  ],
};

export function consoleProgram(name: string): Command {
  const program = newProgram(name, 'Attach to a console, or ask the servers for their status.')
    .usage('[options] [NAME]')
    .argument('[NAME...]', 'a console, or the start of its name; without one, a list is offered');
  for (const [group, rows] of Object.entries(REQUESTS)) {
    program.optionsGroup(group);
    for (const [flag, , meaning] of rows) program.option(flag, meaning);
  }
  program
    .optionsGroup('Attaching:')
    .option(
      '-e <keys>',
      'the two characters that start a command, instead of ^Ec',
      flagParser(parseEscape),
    )
    .option('-k', 'give up if the console is not up')
    .option('-v', 'replay the last line')
    .option(
      '--ssh',
      "for sshd's ForceCommand: take NAME from the ssh command, and allow nothing local",
    );
  return addConnectionFlags(program)
    .optionsGroup('Options:')
    .option('--json', 'print status and replies as JSON')
    .option('-V', 'show the version and the defaults');
}

export function parseConsoleArguments(
  args: string[],
  name: string,
): { flags: ConsoleFlags; request: ConsoleRequest } {
  const program = consoleProgram(name);
  // As in the stock client, the last of these flags counts.
  let last: [Make, string] = [attach('attach'), ''];
  for (const [flag, make] of Object.values(REQUESTS).flat()) {
    program.on(`option:${flag.charAt(1)}`, (argument?: string) => (last = [make, argument ?? '']));
  }
  program.parse(args, { from: 'user' });
  return { flags: program.opts<ConsoleFlags>(), request: last[0](last[1], program.args) };
}
