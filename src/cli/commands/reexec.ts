// `gettyplex reexec`: has running servers become the installed program, without dropping a line.
import type { Command } from 'commander';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { ServerConnection } from '../../client/connection';
import { ClientError } from '../../client/failure';
import { DEFAULT_SOCKET } from '../../config/address';
import { InputError } from '../../config/diagnostic';
import { REEXEC_DONE, REEXEC_REFUSED, ttysSocket } from '../../config/reexec';
import { printable } from '../../config/text';
import { errorCode } from '../../os/libc';
import { newProgram } from '../program';

const USUAL_TTYS = '/etc/ttys';
// The trial, the wait for tasks and calls, and the new program's start.
const PATIENCE_MS = 180_000;
const TOO_OLD = 'this release cannot replace itself. Only a restart, which ends its logins, does';

interface Options {
  readonly socket?: string;
  readonly ttys?: string;
  readonly program?: string;
}

interface Target {
  readonly name: string;
  readonly path: string;
  /** A ttys file's server goes by the kernel's word alone. */
  readonly logsIn: boolean;
}

export function reexecProgram(name: string): Command {
  return newProgram(
    name,
    'Replace a running server with the installed program. Lines, programs and logins stay.',
  )
    .option('--socket <path>', `the server on this socket (${DEFAULT_SOCKET})`)
    .option('--ttys <file>', `the server that runs this ttys file (${USUAL_TTYS})`)
    .option('--program <path>', 'the new gettyplex, if it is not where the running one was started')
    .addHelpText('after', '\nWith neither --socket nor --ttys, it asks whichever of the two run.');
}

function targetsOf({ socket, ttys }: Options): Target[] {
  const usual = socket === undefined && ttys === undefined;
  const path = usual ? process.env.GETTYPLEX_SOCKET || DEFAULT_SOCKET : socket;
  const file = usual && path === DEFAULT_SOCKET ? USUAL_TTYS : ttys;
  return [
    ...(path ? [{ name: `the server on ${path}`, path, logsIn: true }] : []),
    ...(file ? [{ name: `the server of ${file}`, path: ttysSocket(file), logsIn: false }] : []),
  ];
}

async function converse(
  connection: ServerConnection,
  target: Target,
  command: string,
): Promise<string> {
  const greeting = await connection.readLine().catch((error: unknown) => {
    // An earlier release's ttys server hangs up without a word.
    if (error instanceof ClientError && !error.cause) return 'unknown command';
    throw error;
  });
  if (greeting !== 'ok') return greeting;
  const login = target.logsIn ? await connection.ask(`login ${userInfo().username}`) : 'ok';
  return login === 'ok' ? connection.ask(command) : login;
}

/** The server's last reply; undefined if none runs there. */
async function ask(target: Target, program: string | undefined): Promise<string | undefined> {
  const connection = new ServerConnection({ path: target.path }, { timeoutMs: PATIENCE_MS });
  try {
    return await converse(connection, target, program ? `reexec ${resolve(program)}` : 'reexec');
  } catch (error) {
    if (!(error instanceof ClientError)) throw error;
    if (['ENOENT', 'ECONNREFUSED'].includes(errorCode(error.cause) ?? '')) return undefined;
    throw new InputError(`${printable(error.message)}: the server's log says how it went on`);
  } finally {
    connection.close();
  }
}

function reasonIn(reply: string): string {
  if (reply === 'unknown command') return TOO_OLD;
  if (reply !== 'unauthorized command') return printable(reply.replace(REEXEC_REFUSED, ''));
  return 'only root, the server\'s own user or someone named in "admin" may ask for this';
}

export async function run(args: string[], name: string): Promise<number> {
  const options = reexecProgram(name).parse(args, { from: 'user' }).opts<Options>();
  const targets = targetsOf(options);
  const statuses: number[] = [];
  for (const target of targets) {
    const reply = await ask(target, options.program);
    if (reply === undefined) continue;
    const isDone = reply.startsWith(REEXEC_DONE);
    if (isDone)
      console.log(`${target.name} now runs ${printable(reply.slice(REEXEC_DONE.length))}`);
    else console.error(`${name}: ${target.name} carries on as it is: ${reasonIn(reply)}`);
    statuses.push(isDone ? 0 : 1);
  }
  if (statuses.length > 0) return Math.max(...statuses);
  const tried = targets.map((target) => target.name.replace('the server ', '')).join(', nor one ');
  throw new InputError(`there is no server ${tried}: name its socket with --socket PATH`);
}
