// The login history for the gettys inside the server: its folder may be a mount that hangs.
import { constants, open } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { errorCode } from '../../os/libc';
import { onMount } from '../../os/mounts';
import { Lane, within } from '../../os/pacing';
import { WTMP } from '../../os/utmp';

const PATIENCE_MS = 1000;
const turns = new Lane(1);

async function append(records: readonly Buffer[], each: number): Promise<void> {
  // Appending is atomic, so it needs no lock. A missing file is one that this system does not keep.
  const file = await open(WTMP, constants.O_WRONLY | constants.O_APPEND | constants.O_NONBLOCK);
  try {
    // Half a record, left by a full disk, would put all later ones out of step.
    const { size } = await file.stat();
    if (size % each) await file.truncate(size - (size % each));
    await file.write(Buffer.concat(records));
  } finally {
    await file.close();
  }
}

/** Lines that start together share one write. */
let next: { readonly records: Buffer[]; readonly added: Promise<void> } | undefined;

export function appendToWtmp(record: Buffer): Promise<void> {
  if (!next) {
    const records: Buffer[] = [];
    const written = turns
      .run(async () => {
        await nextTurn();
        next = undefined;
        await onMount(WTMP, () => append(records, record.length));
      })
      .catch((error: unknown) =>
        errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error),
      );
    next = { records, added: within(PATIENCE_MS, written, undefined) };
  }
  next.records.push(record);
  return next.added;
}
