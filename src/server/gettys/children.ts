// Waits on the children of a ttys line, also on those that the program before this one started.
import { runToEnd, type Exit, type Family } from '../../os/family';
import { inheritedChild } from '../../os/inherited-children';
import { enrolLeaver, Parcels } from '../../os/parcels';
import { takeLockFile } from '../../os/port-lock';
import { recordEnded } from '../../os/utmp';
import { appendToWtmp } from './wtmp';

/** What a child holds while it runs. */
export interface Tenure {
  /** The device, without links. */
  readonly path: string;
  /** Its name in utmp. */
  readonly line: string;
  readonly isLogin: boolean;
  readonly holdsLock: boolean;
}

/** Both by the name of their line in the file. */
export const CHILDREN = new Parcels<Tenure & { pid: number }>('ttys child');
const WINDOWS = new Parcels<number>('window system');

export const recordEnd = (line: string, pid: number): Promise<void> =>
  recordEnded(line, pid, appendToWtmp).catch(() => {});

/** Until it has ended by itself, or for `signal`. */
export async function supervise(
  name: string,
  child: Family,
  tenure: Tenure,
  signal: AbortSignal,
): Promise<Exit> {
  const { pid } = child;
  const withdraw = enrolLeaver({
    pack: () => [CHILDREN.pack(name, { ...tenure, pid }, { child: pid })],
  });
  const exit = await runToEnd(child, signal);
  withdraw();
  return exit;
}

export function inheritedWindow(name: string): Family | undefined {
  const pid = WINDOWS.take(name);
  return pid === undefined ? undefined : inheritedChild(pid);
}

/** Stops the window system when `work` is over. */
export async function beside(
  name: string,
  window: Family | undefined,
  work: () => Promise<void>,
): Promise<void> {
  if (!window) return work();
  const { pid } = window;
  const withdraw = enrolLeaver({ pack: () => [WINDOWS.pack(name, pid, { child: pid })] });
  try {
    await work();
  } finally {
    await window.stop();
    withdraw();
  }
}

/** Sees a login or a program out that was running at the re-exec. */
export async function finishInherited(
  name: string,
  { pid, ...tenure }: Tenure & { pid: number },
  reserve: (path: string) => Promise<{ release(): void }>,
  signal: AbortSignal,
): Promise<void> {
  const reserved = tenure.isLogin ? reserve(tenure.path).catch(() => undefined) : undefined;
  const unlock = tenure.holdsLock ? takeLockFile(tenure.path) : undefined;
  await beside(name, inheritedWindow(name), async () => {
    await supervise(name, inheritedChild(pid), tenure, signal);
    await recordEnd(tenure.line, pid);
  });
  const lock = await unlock;
  if (typeof lock === 'function') await lock();
  (await reserved)?.release();
}
