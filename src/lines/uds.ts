// A line that is a Unix socket, such as a virtual machine's serial port.
import { Socket } from 'node:net';
import { describeSystemError } from '../config/diagnostic';
import { LineMissing, type LineOpener } from '../mux/line';
import { errorCode } from '../os/libc';
import { exists } from '../os/mounts';
import { connectToPath } from '../os/unix-sockets';
import { lineOptions, socketLine } from './socket';

export const openUds: LineOpener<'uds'> = async ({ path }, { events }) => {
  const fd = await connectToPath(path).catch((error: unknown) => {
    const reason = `${path}: ${describeSystemError(error)}`;
    throw errorCode(error) === 'ENOENT'
      ? new LineMissing(reason, () => exists(path))
      : new Error(reason, { cause: error });
  });
  return socketLine(new Socket({ fd, ...lineOptions(events.data) }), path, events);
};
