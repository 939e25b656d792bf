// The commands of a client that has logged in: conserver's master and group sets as one table.
import { isIPv4, isIPv6 } from 'node:net';
import { REEXEC_REFUSED } from '../../config/reexec';
import { printable } from '../../config/text';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { NameMatch } from '../../mux/consoles';
import { isLoopback, plainAddress } from '../../access/hosts';
import { who } from '../../access/caller';
import { serveAttached } from './attach';
import { parseCommand, type LoggedInClient } from './client';
import { serveHistory } from './history';
import { LISTINGS, VERSION_TEXT, visibleTo, type ListingFormat } from './status';

interface Command {
  readonly meaning: string;
  /** For the help. One without square brackets is required. */
  readonly argument?: string;
  readonly forAdmins?: boolean;
  readonly socketOnly?: boolean;
  run(client: LoggedInClient, argument: string): CommandResult | Promise<CommandResult>;
}

/** The lines of the reply, or `done` when the connection has been put to another use. */
type CommandResult = string[] | 'done';

const referralTo = (host: string): string => (isIPv6(host) ? `@[${host}]` : `@${host}`);

function match({ site }: LoggedInClient, name: string): Promise<NameMatch> {
  return site.consoles.match(name, site.settings.autocomplete);
}

async function call(client: LoggedInClient, given: string): Promise<CommandResult> {
  const found = await match(client, given);
  const name = printable(given);
  // Its consoles are gone, and a client that waits for the restart must not take that for good.
  if (client.site.consoles.isShutDown) return ['the server is stopping'];
  switch (found.is) {
    case 'unknown':
      return [`console \`${name}' not found`];
    case 'ambiguous':
      return [
        `ambiguous console abbreviation, \`${name}'`,
        `\tchoices are ${found.choices.join(', ')}`,
      ];
    case 'elsewhere':
      return client.site.settings.redirect
        ? [referralTo(found.master)]
        : [`automatic redirection disabled - console on master \`${found.master}'`];
    case 'here':
      await client.catchUp();
      // The console may have been removed while the caller's groups were looked up.
      if (client.site.consoles.find(found.console.name) !== found.console)
        return call(client, given);
      await serveAttached(client, found.console, name);
      return 'done';
  }
}

/** A bare `@` sends the client to where it dialled, which holds through NAT and tunnels too. */
function masters({ site, accepted }: LoggedInClient): string[] {
  const dialled = plainAddress(accepted.connection.socket.localAddress ?? '');
  const own = isIPv4(dialled) && isLoopback(dialled) ? `@${dialled}` : '@';
  const others = site.settings.redirect ? site.consoles.masters.map(referralTo) : [];
  return [
    (site.consoles.all.length > 0 || others.length === 0 ? [own, ...others] : others).join(':'),
  ];
}

function listing(format: ListingFormat, meaning: string): Command {
  async function run(client: LoggedInClient, name: string): Promise<string[]> {
    const found = name ? await match(client, name) : undefined;
    const consoles = !found ? client.site.consoles.all : found.is === 'here' ? [found.console] : [];
    return format(visibleTo(client, consoles), client);
  }
  return { argument: '[NAME]', meaning, run };
}

/** Those whom `[user][@console]` means. */
function targets({ site }: LoggedInClient, target: string): Attachment[] {
  const at = target.lastIndexOf('@');
  const [user, name] = at < 0 ? [target, ''] : [target.slice(0, at), target.slice(at + 1)];
  const consoles: readonly (Console | undefined)[] = name
    ? [site.consoles.find(name)]
    : site.consoles.all;
  return consoles
    .flatMap((console) => console?.attachments ?? [])
    .filter(({ caller }) => !user || caller.user === user);
}

function tell(client: LoggedInClient, target: string, message: string): string[] {
  const notice = { type: 'message', from: client.caller, text: printable(message) } as const;
  const { site, caller } = client;
  // A token reaches no further with words than with keys.
  const reaches = ({ console }: Attachment): boolean =>
    !caller.narrowing || site.access.rightOf(caller, console.spec) === 'write';
  for (const attachment of targets(client, target).filter(reaches)) attachment.notify(notice);
  return ['ok'];
}

function textMessage(client: LoggedInClient, argument: string): string[] {
  const end = argument.indexOf(' ');
  if (end < 0) return ['textmsg requires two arguments'];
  return tell(client, argument.slice(0, end), argument.slice(end + 1).trim());
}

function disconnect(client: LoggedInClient, target: string): string[] {
  const leaving = targets(client, target);
  // Otherwise each would be handed the seat on the way out.
  for (const attachment of leaving) if (!attachment.isWriter) attachment.releaseSeat();
  for (const attachment of leaving) attachment.evict({ cause: 'admin', by: client.caller });
  return [`ok -- disconnected ${leaving.length} users`];
}

function reload(reply: string): Command['run'] {
  return async ({ site }) => {
    const refusal = await site.reload();
    return [refusal === undefined ? reply : `reload refused -- ${printable(refusal)}`];
  };
}

function quit({ site, wire }: LoggedInClient): CommandResult {
  wire.reply('ok -- terminated');
  wire.close();
  site.quit();
  return 'done';
}

async function reexec(
  { site, caller, accepted }: LoggedInClient,
  program: string,
): Promise<CommandResult> {
  // An admin runs the consoles, which is less than running any program as the server's user.
  const why =
    program && !caller.owner
      ? "only root or the server's own user may name a program"
      : await site.reexec(accepted.connection.socket, program || undefined);
  return [REEXEC_REFUSED + printable(why)];
}

function bringUp({ site }: LoggedInClient): CommandResult {
  site.consoles.bringUp();
  return ['ok -- bringing up consoles'];
}

async function newLogs({ site }: LoggedInClient): Promise<CommandResult> {
  await site.reopenLogs();
  return ['ok -- opening new logfiles'];
}

/** Ends with an empty line. */
function usable({ site, caller }: LoggedInClient): string[] {
  const lines = site.consoles.all.flatMap(({ spec, status }) => {
    const right = spec.login && site.access.rightOf(caller, spec);
    return right ? [`${right === 'write' ? 'rw' : 'ro'} ${status} ${printable(spec.name)}`] : [];
  });
  return [...lines, ''];
}

function help({ isLocal }: LoggedInClient): string[] {
  return [...COMMANDS]
    .filter(([, { socketOnly }]) => isLocal || !socketOnly)
    .map(([word, { argument = '', meaning, forAdmins }]) => {
      return `${`${word} ${argument}`.padEnd(30)} ${meaning}${forAdmins ? ' (admins)' : ''}`;
    });
}

// prettier-ignore
const COMMANDS: ReadonlyMap<string, Command> = new Map(Object.entries<Command>({
  call: { argument: 'NAME', meaning: 'attach to a console, or learn its master', run: call },
  master: { meaning: "list the site's servers", run: masters },
  groups: { meaning: 'say where the consoles are served', run: ({ site }) => [site.consoles.all.length > 0 ? '@' : ''] },
  hosts: listing(LISTINGS.hosts, "show each console's state and writer"),
  group: listing(LISTINGS.group, 'show who is attached'),
  examine: listing(LISTINGS.examine, "show each console's line"),
  info: listing(LISTINGS.info, 'show everything, for programs'),
  broadcast: { argument: 'TEXT', meaning: 'send a message to everyone attached', run: (client, text) => tell(client, '', text) },
  textmsg: { argument: '[USER][@NAME] TEXT', meaning: 'send a message to some', run: textMessage },
  pid: { meaning: "show the server's process id", run: () => [String(process.pid)] },
  version: { meaning: "show the server's version", run: () => [VERSION_TEXT] },
  disconnect: { argument: 'USER@NAME', meaning: 'throw users off; one of the two will do', forAdmins: true, run: disconnect },
  reconfig: { meaning: 'read the files again', forAdmins: true, run: reload('ok -- reconfiguring') },
  restart: { meaning: 'the same as reconfig', forAdmins: true, run: reload('ok -- restarting') },
  up: { meaning: 'open the consoles that are down', forAdmins: true, run: bringUp },
  newlogs: { meaning: 'reopen the log files', forAdmins: true, run: newLogs },
  reexec: { argument: '[PROGRAM]', meaning: 'become the installed program', forAdmins: true, socketOnly: true, run: reexec },
  quit: { meaning: 'stop the server', forAdmins: true, run: quit },
  consoles: { meaning: 'list the consoles that you may use', socketOnly: true, run: usable },
  history: { meaning: 'give past output, for gettyplex log', run: serveHistory },
  help: { meaning: 'show this list', run: help },
  exit: { meaning: 'hang up', run: ({ wire }) => wire.dismiss('goodbye') },
}));

async function obey(client: LoggedInClient, line: string): Promise<CommandResult> {
  const [word, argument] = parseCommand(line);
  const command = COMMANDS.get(word);
  if (!command || (command.socketOnly && !client.isLocal)) return ['unknown command'];
  if (!argument && command.argument?.startsWith('[') === false)
    return [`${word} requires argument`];
  if (word !== 'exit') await client.catchUp();
  if (command.forAdmins) {
    if (!client.site.access.isAdmin(client.caller)) {
      client.site.access.refuse(client.caller, { why: `"${word}" is for admins` });
      return ['unauthorized command'];
    }
    client.site.journal.info(`${`${word} ${argument}`.trim()} command by ${who(client.caller)}`);
  }
  return command.run(client, argument);
}

export async function serveCommands(client: LoggedInClient): Promise<void> {
  for (;;) {
    const outcome = await obey(client, await client.wire.readLine());
    if (outcome === 'done') return;
    client.wire.reply(outcome);
  }
}
