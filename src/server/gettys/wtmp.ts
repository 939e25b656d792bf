// The login history for the gettys inside the server: its folder may be a mount that hangs.
import { constants, open } from 'node:fs/promises';
import { errorCode } from '../../os/libc';
import { onMount } from '../../os/mounts';
import { Lane, within } from '../../os/pacing';
import { WTMP } from '../../os/utmp';

const PATIENCE_MS = 1000;
const turns = new Lane(1);

async function append(record: Buffer): Promise<void> {
  // Appending is atomic, so it needs no lock. A missing file is one that this system does not keep.
  const file = await open(WTMP, constants.O_WRONLY | constants.O_APPEND | constants.O_NONBLOCK);
  try {
    // Half a record, left by a full disk, would put all later ones out of step.
    const { size } = await file.stat();
    if (size % record.length) await file.truncate(size - (size % record.length));
    await file.write(record);
  } finally {
    await file.close();
  }
}

export function appendToWtmp(record: Buffer): Promise<void> {
  const added = turns
    .run(() => onMount(WTMP, () => append(record)))
    .catch((error: unknown) => (errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error)));
  return within(PATIENCE_MS, added, undefined);
}
