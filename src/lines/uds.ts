// A line that is a Unix socket, such as a virtual machine's serial port.
import { existsSync } from 'node:fs';
import { LineMissing, type LineOpener } from '../mux/line';
import { errorCode } from '../os/libc';
import { checkSocketPath, descriptorOf } from '../os/sockets';
import { dial, streamLine } from './socket';

export const openUds: LineOpener<'uds'> = async ({ path }, { events, signal }) => {
  checkSocketPath(path);
  try {
    const socket = await dial({ path }, path, events.data, signal);
    return { ...streamLine(socket, path, events), details: { fd: descriptorOf(socket) } };
  } catch (error) {
    const missing = error instanceof Error && errorCode(error.cause) === 'ENOENT';
    throw missing ? new LineMissing(error.message, () => existsSync(path)) : error;
  }
};
