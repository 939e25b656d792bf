// Finds the installed program, and has it prove in a process of its own that it can take over.
import { closeSync } from 'node:fs';
import { access, constants, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { TRIAL_FLAG, TRIAL_PASSED } from '../../config/reexec';
import { printable } from '../../config/text';
import { fileInMemory } from '../../os/exec';
import { onMount } from '../../os/mounts';
import { within } from '../../os/pacing';
import { describeExit, startChild } from '../../os/spawn';

// A small machine in the middle of an upgrade is slow.
const TRIAL_PATIENCE_MS = 45_000;
const LAST_WORDS_MS = 1000;
const MAX_COMPLAINT = 600;

export interface Successor {
  readonly node: string;
  readonly program: string;
}

function isRunnable(path: string): Promise<boolean> {
  return onMount(path, () => access(path, constants.X_OK)).then(
    () => true,
    () => false,
  );
}

/** Without `named`, it is whatever now stands at the path by which this server was started. */
export async function findSuccessor(named: string | undefined): Promise<Successor> {
  const own = process.argv[1] ?? '';
  const program = named ?? own;
  // The name picks the command, and the arguments stay.
  if (basename(program) !== basename(own))
    throw new InputError(`the program has to be called ${basename(own)}, as the running one is`);
  const real = await onMount(program, () => realpath(program)).catch((error: unknown) => {
    const advice = named ? '' : ': name the new one with --program PATH';
    throw new InputError(`${program}: ${describeSystemError(error)}${advice}`);
  });
  // A package's own Node; then this one, or that of a new npm prefix; then any.
  const [packaged, ofPrefix] = [join(dirname(real), 'node'), join(dirname(program), 'node')];
  const onPath = (process.env.PATH ?? '').split(':').map((folder) => join(folder, 'node'));
  const usual = named ? [ofPrefix, process.execPath] : [process.execPath, ofPrefix];
  for (const node of [packaged, ...usual, ...onPath])
    if (await isRunnable(node)) return { node, program };
  throw new InputError(`there is no Node to run ${program}`);
}

export function commandLine({ node, program }: Successor, ...first: string[]): string[] {
  return [node, ...process.execArgv, program, ...first, ...process.argv.slice(2)];
}

/** The line that says most: the one in which Node names an error, or else our own. */
function complaintIn(output: string): string {
  const lines = output.split('\n').filter((line) => line.trim());
  const line = lines.find((one) => /^\w*Error\b/.test(one)) ?? lines[0] ?? '';
  return printable(line.replace(/^gettyplex[ \w]*: (internal error: )?/, '')).slice(
    0,
    MAX_COMPLAINT,
  );
}

/** Gives its release. Throws an `InputError` that says why it cannot take over. */
export async function trySuccessor(successor: Successor, state: string): Promise<string> {
  const input = fileInMemory(state);
  const child = await startChild(commandLine(successor, TRIAL_FLAG), {
    stdio: [input, 'pipe', 'pipe'],
  }).finally(() => closeSync(input));
  const { stdout, stderr } = child.process;
  const outputs = Promise.all([stdout, stderr].map((from) => (from ? text(from) : '')));
  const exit = await within(TRIAL_PATIENCE_MS, child.exited, undefined);
  await child.stop('SIGKILL');
  const [said = '', complaint = ''] = await within(LAST_WORDS_MS, outputs, []);
  const release = new RegExp(`^${TRIAL_PASSED}(.+)`, 'm').exec(said)?.[1];
  if (exit?.code === 0 && release) return printable(release);

  const { program } = successor;
  if (!exit) throw new InputError(`${program} did not start in ${TRIAL_PATIENCE_MS / 1000} s`);
  if (complaint.includes(TRIAL_FLAG))
    throw new InputError(`${program} is a release that cannot take over from a running server`);
  const why = complaintIn(complaint) || `it ${describeExit(exit)} without a word`;
  throw new InputError(`${program} failed its trial: ${why}`);
}
