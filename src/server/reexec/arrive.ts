// The new program's side of a replacement: its trial, and clearing up what it has no use for.
import { close } from 'node:fs';
import { unlink } from 'node:fs/promises';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeSystemError, formatDiagnostic, InputError } from '../../config/diagnostic';
import { REEXEC_DONE, TRIAL_PASSED } from '../../config/reexec';
import { VERSION } from '../../config/version';
import { inheritedChild } from '../../os/inherited-children';
import type { Journal } from '../../os/journal';
import { onMount } from '../../os/mounts';
import { Once } from '../../os/once';
import { takeLeftovers, type Parcel, type ParcelKind } from '../../os/parcels';
import type { Plan } from '../plan';
import { loadEveryService } from '../services';
import { notifySystemd } from '../systemd';
import type { Predecessor } from './state';

const RETRY_MS = 1000;

/** An error that the server already lives with is no reason to refuse, unless it now costs a console. */
function refuseWorseConfig(plan: Plan, { errors, consoles }: Predecessor): void {
  const found = plan.diagnostics.filter(({ severity }) => severity === 'error');
  const { here, undecided } = plan.placement;
  const kept = new Set([...here, ...undecided.keys()].map(({ name }) => name.toLowerCase()));
  const isShort = consoles.some((name) => !kept.has(name.toLowerCase()));
  const fatal = found.filter(({ message }) => isShort || !errors.includes(message));
  if (fatal.length > 0) throw new InputError(fatal.map(formatDiagnostic).join('; '));
}

/** Opens nothing. Throws if this program could not serve what the running one does. */
export async function passTrial(
  server: { load(): Promise<void>; plan(): Promise<Plan> },
  predecessor: Predecessor,
): Promise<never> {
  await server.load();
  const plan = await server.plan();
  refuseWorseConfig(plan, predecessor);
  await loadEveryService();
  await (await import('../gettys')).requireLines(plan.settings, predecessor.ttysLines);
  if (plan.settings.history !== undefined) await import('libsql');
  process.stdout.write(`${TRIAL_PASSED}${VERSION}\n`, () => process.exit(0));
  return new Promise(() => {});
}

/** For files that were changed after the trial: the lines wait until they have been mended. */
export async function keepTrying(
  step: () => Promise<void>,
  journal: Journal,
  signal: AbortSignal,
): Promise<void> {
  for (const said = new Once(1); !signal.aborted; await sleep(RETRY_MS)) {
    const failure = await step().then(() => undefined, describeSystemError);
    if (failure === undefined) return;
    if (said.isNew(failure)) journal.error(`${failure}; the lines wait until that is mended`);
    notifySystemd('WATCHDOG=1');
  }
}

async function discard({ fds = [], child, files = [] }: Parcel): Promise<void> {
  if (child !== undefined) await inheritedChild(child).stop();
  // A link goes before its pty, whose number may then be another's.
  await Promise.allSettled(files.map((file) => onMount(file, () => unlink(file))));
  await Promise.all(fds.map((fd) => new Promise((resolve) => close(fd, resolve))));
}

/** Lets go of what the config no longer has. */
export async function discardLeftovers(kinds?: readonly ParcelKind[]): Promise<void> {
  await Promise.all(takeLeftovers(kinds).map(discard));
}

export function answerAsker({ asker, release }: Predecessor): void {
  if (asker < 0) return;
  const socket = new Socket({ fd: asker }).on('error', () => {}).resume();
  socket.end(`${REEXEC_DONE}${VERSION}, after ${release}\r\n`, () => socket.destroy());
}
