// The running program's side of a replacement: the trial, bringing everything to rest, and the exec.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../config/diagnostic';
import { STATE_VARIABLE } from '../../config/reexec';
import { execKeeping, fileInMemory } from '../../os/exec';
import type { Journal } from '../../os/journal';
import { within } from '../../os/pacing';
import { leavers, type Leaver } from '../../os/parcels';
import { notifyReloading, notifySystemd } from '../systemd';
import { packState, type ServerState } from './state';
import { commandLine, findSuccessor, trySuccessor, type Successor } from './successor';

// Time for a task to end, or for a modem's caller to give a name.
const BUSY_PATIENCE_MS = 30_000;
const BUSY_POLL_MS = 50;
const LOG_PATIENCE_MS = 5000;

export interface Leaving {
  readonly journal: Journal;
  describe(): Omit<ServerState, 'release' | 'asker'>;
  /** Runs `work` while no reload or other change does. Throws if the server is stopping. */
  alone(work: () => Promise<never>): Promise<never>;
  /** Writes the logs. Gives one that has output which it cannot write. */
  flushLogs(): Promise<string | undefined>;
  /** Resolves when what has been typed has reached the lines, or has been given up. */
  passInputOn(): Promise<void>;
  /** Writes the logs, and closes the history. */
  closeRecords(): Promise<void>;
}

const all = (): Leaver[] => [...leavers];

async function awaitRest(patienceMs: number): Promise<string | undefined> {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    const [busy] = all().flatMap((leaver) => leaver.busy?.() ?? []);
    if (busy === undefined || performance.now() > deadline) return busy;
    await sleep(BUSY_POLL_MS);
  }
}

async function refuseIfUnready(server: Leaving): Promise<void> {
  const stuck = await within(LOG_PATIENCE_MS, server.flushLogs(), 'a log');
  if (stuck) throw new InputError(`output waits for ${stuck}, and would be lost: mend that first`);
  const busy = await awaitRest(BUSY_PATIENCE_MS);
  if (busy) throw new InputError(`${busy}: try again when that is over`);
}

/** There is no way back from here, so a part that fails is left behind. */
async function handOver(
  server: Leaving,
  successor: Successor,
  asker: () => number,
): Promise<never> {
  const attempt = async (step: () => unknown): Promise<void> => {
    try {
      await step();
    } catch (error) {
      server.journal.error(`while handing over: ${String(error)}`);
    }
  };
  notifyReloading();
  await Promise.all(all().map((leaver) => attempt(() => leaver.stopInput?.())));
  await attempt(() => server.passInputOn());
  await awaitRest(LOG_PATIENCE_MS);
  await Promise.all(all().map((leaver) => attempt(() => leaver.stopOutput?.())));
  await attempt(() => within(LOG_PATIENCE_MS, server.closeRecords(), undefined));

  const { text, fds } = packState({ ...server.describe(), asker: asker() });
  const state = fileInMemory(text);
  const environment = { ...process.env, [STATE_VARIABLE]: String(state) };
  notifySystemd('WATCHDOG=1');
  try {
    return execKeeping(commandLine(successor), environment, [state, ...fds]);
  } catch {
    // The Node that passed the trial has gone since. The one that we are is always there.
    const [, ...rest] = commandLine(successor);
    return execKeeping(['/proc/self/exe', ...rest], environment, [state, ...fds]);
  }
}

/** Throws an `InputError` if the server carries on as it is. The successor answers on `asker`'s descriptor. */
export async function replaceProgram(
  server: Leaving,
  named: string | undefined,
  asker: () => number,
): Promise<never> {
  const successor = await findSuccessor(named);
  const release = await trySuccessor(
    successor,
    packState({ ...server.describe(), asker: -1 }).text,
  );
  await refuseIfUnready(server);
  return server.alone(() => {
    server.journal.info(`handing over to version ${release}, ${successor.program}`);
    return handOver(server, successor, asker);
  });
}
