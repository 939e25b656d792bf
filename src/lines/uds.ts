// A line that is a Unix socket, such as a virtual machine's serial port.
import { stat } from 'node:fs/promises';
import { describeSystemError } from '../config/diagnostic';
import { LineMissing, type LineOpener, type LineResumer } from '../mux/line';
import { errorCode } from '../os/libc';
import { exists, onMount } from '../os/mounts';
import { connectToPath } from '../os/unix-sockets';
import { lineSocket, socketLine, type SocketState } from './socket';

// The socket that refused us may have been a new one, on which nobody was listening yet.
const RETRY_ANYWAY_MS = 5000;

/** A machine that was killed leaves its socket behind, and its next boot does not wait for us. */
async function watchForNew(path: string): Promise<() => Promise<boolean>> {
  const madeAt = (): Promise<number | undefined> =>
    onMount(path, () => stat(path)).then(
      ({ ctimeMs }) => ctimeMs,
      () => undefined,
    );
  const [stale, since] = [await madeAt(), performance.now()];
  return async () => performance.now() - since > RETRY_ANYWAY_MS || (await madeAt()) !== stale;
}

export const resumeUds: LineResumer<'uds', SocketState> = async ({ path }, { events }, { fd }) =>
  socketLine(lineSocket(fd, events.data), path, events);

export const openUds: LineOpener<'uds'> = async (spec, context) => {
  const { path } = spec;
  const fd = await connectToPath(path).catch(async (error: unknown) => {
    const reason = `${path}: ${describeSystemError(error)}`;
    if (errorCode(error) === 'ENOENT') throw new LineMissing(reason, () => exists(path));
    if (errorCode(error) === 'ECONNREFUSED') throw new LineMissing(reason, await watchForNew(path));
    throw new Error(reason, { cause: error });
  });
  return resumeUds(spec, context, { fd });
};
