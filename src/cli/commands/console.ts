// `gettyplex console`: attaches to a console, or asks the servers something.
import { chooseConsole, consolesOnOffer } from '../../client/chooser';
import { ClientError } from '../../client/failure';
import { DEFAULT_ESCAPE } from '../../client/handshake';
import { standardKeyboard, type Keyboard } from '../../client/keyboard';
import { SYSTEM_FILES, systemFile, type Preferences } from '../../client/preferences';
import { runQuery, type Query } from '../../client/queries';
import { UserScreen } from '../../client/screen';
import { InteractiveClient } from '../../client/interactive';
import { Masters, type MastersOptions } from '../../client/masters';
import { DEFAULT_SOCKET } from '../../config/address';
import { CONSERVER_PORT } from '../../config/port-numbers';
import { printable } from '../../config/text';
import { VERSION } from '../../config/version';
import { parseConsoleArguments, SERVER_COMMANDS } from '../client-flags';
import type { ConsoleFlags, ConsoleRequest } from '../client-flags';
import { clientSettings, DEFAULT_MASTER, loadPreferences } from '../client-setup';
import { usageError } from '../exit';

interface Context {
  readonly program: string;
  readonly flags: ConsoleFlags;
  readonly preferences: Preferences;
  readonly settings: MastersOptions;
  readonly masters: Masters;
  readonly keyboard: Keyboard;
}

function showVersion(): number {
  console.log(`gettyplex ${VERSION}
default server: ${DEFAULT_SOCKET} if it exists, or else ${DEFAULT_MASTER} on port ${CONSERVER_PORT}
default escape: ^Ec
settings: ${systemFile() ?? SYSTEM_FILES[0]}, then ~/.consolerc`);
  return 0;
}

function showServerCommands(): number {
  for (const [name, [, signal, meaning]] of Object.entries(SERVER_COMMANDS)) {
    console.log(`${name.padEnd(10)}${signal.padEnd(9)}${meaning}`);
  }
  return 0;
}

function reportFailures(program: string, failures: readonly ClientError[]): number {
  for (const { message } of failures) console.error(`${program}: ${message}`);
  return failures[0]?.exitCode ?? 0;
}

async function ask({ program, flags, masters }: Context, query: Query): Promise<number> {
  const { text, records, failures } = await runQuery(masters, query, flags.json ?? false);
  if (flags.json) console.log(JSON.stringify(records, null, 2));
  else if (process.stdout.isTTY)
    process.stdout.write(text.toString().split('\n').map(printable).join('\n'));
  else process.stdout.write(text);
  return reportFailures(program, failures);
}

async function offerList(
  { program, masters, keyboard }: Context,
  screen: UserScreen,
): Promise<string> {
  const { consoles, failures } = await consolesOnOffer(masters);
  reportFailures(program, failures);
  if (consoles.length === 0)
    throw new ClientError('not-found', 'there are no consoles to choose from');
  const name = await chooseConsole(consoles, keyboard, screen);
  if (name === undefined) throw usageError('no console was chosen');
  return name;
}

async function attach(
  context: Context,
  request: ConsoleRequest & { kind: 'attach' },
): Promise<number> {
  const { flags, preferences, settings, masters, keyboard } = context;
  const { values, terminal } = preferences;
  const escape = flags.e ?? values.escape ?? DEFAULT_ESCAPE;
  const stripHigh = flags[7] ?? values.striphigh ?? false;
  if (stripHigh && escape.some((key) => key > 0x7f))
    throw usageError('with -7 the escape cannot have a top bit');

  const screen = new UserScreen();
  const lines = (count: number | undefined): number | undefined =>
    count === 0 ? screen.rows && screen.rows - 1 : count;
  const client = new InteractiveClient(masters, keyboard, screen, {
    mode: request.mode,
    replay: request.replay ? 'lines' : flags.v ? 'last-line' : undefined,
    mustBeUp: flags.k,
    replayLines: lines(values.replay),
    playbackLines: lines(values.playback),
    user: settings.user,
    confined: flags.ssh ?? false,
    reconnects: true,
    escape,
    stripHigh,
    terminal,
  });
  await client.run(request.name ?? (await offerList(context, screen)));
  return 0;
}

/** What the ssh user asked for is a console's name and nothing else, whatever it looks like. */
function requestOverSsh(flags: ConsoleFlags, request: ConsoleRequest): ConsoleRequest {
  if (request.kind !== 'attach' || flags.M !== undefined || flags.l !== undefined) {
    throw usageError('--ssh only attaches, over the socket and as the Unix user');
  }
  return {
    ...request,
    name: request.name ?? (process.env.SSH_ORIGINAL_COMMAND?.trim() || undefined),
  };
}

export async function run(args: string[], program: string): Promise<number> {
  const parsed = parseConsoleArguments(args, program);
  const { ssh } = parsed.flags;
  const flags = ssh ? { socket: DEFAULT_SOCKET, ...parsed.flags } : parsed.flags;
  const request = ssh ? requestOverSsh(flags, parsed.request) : parsed.request;
  if (flags.V) return showVersion();
  if (request.kind === 'commands') return showServerCommands();
  if (request.kind === 'attach' && flags.json)
    throw usageError('--json goes with a status flag, such as -u');

  const keyboard = standardKeyboard();
  try {
    const preferences = await loadPreferences(flags, { ownFile: !ssh });
    const usual = clientSettings(flags, preferences.values, keyboard);
    // Another master would see this machine call, and might believe any name from it.
    const settings = ssh
      ? { ...usual, followRedirects: false, token: undefined, tokenFile: undefined }
      : usual;
    const masters = new Masters(settings);
    const context = { program, flags, preferences, settings, masters, keyboard };
    const done = request.kind === 'attach' ? attach(context, request) : ask(context, request);
    return await done.finally(() => masters.close());
  } finally {
    keyboard.close();
  }
}
