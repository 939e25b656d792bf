// A line that is a Unix socket, such as a virtual machine's serial port.
import { describeSystemError } from '../config/diagnostic';
import { LineMissing, type LineOpener, type LineResumer } from '../mux/line';
import { errorCode } from '../os/libc';
import { exists } from '../os/mounts';
import { connectToPath } from '../os/unix-sockets';
import { lineSocket, socketLine, type SocketState } from './socket';

export const resumeUds: LineResumer<'uds', SocketState> = async ({ path }, { events }, { fd }) =>
  socketLine(lineSocket(fd, events.data), path, events);

export const openUds: LineOpener<'uds'> = async (spec, context) => {
  const { path } = spec;
  const fd = await connectToPath(path).catch((error: unknown) => {
    const reason = `${path}: ${describeSystemError(error)}`;
    throw errorCode(error) === 'ENOENT'
      ? new LineMissing(reason, () => exists(path))
      : new Error(reason, { cause: error });
  });
  return resumeUds(spec, context, { fd });
};
