// A line that is a serial port.
import fs, { existsSync } from 'node:fs';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { describeSystemError } from '../config/diagnostic';
import { LineMissing, type LineOpener } from '../mux/line';
import { Channel } from '../os/channel';
import { tryLock } from '../os/descriptor';
import { errorCode } from '../os/libc';
import { within } from '../os/pacing';
import { TTY_OPEN_FLAGS } from '../os/pty';
import { flushQueue, getTermios, setTermios } from '../os/termios';
import { LocalPort, serialModes } from './port';
import { pulseBreak, toggleFlowControl } from './terminal';

// Both can take a while on a USB adapter, so they run off the main thread.
const open = promisify(fs.open);
const close = promisify(fs.close);
const LAST_INPUT_MS = 1000;

async function openLocked(path: string): Promise<number> {
  const fd = await open(path, TTY_OPEN_FLAGS).catch((error: unknown) => {
    const reason = `${path}: ${describeSystemError(error)}`;
    throw errorCode(error) === 'ENOENT'
      ? new LineMissing(reason, () => existsSync(path))
      : new Error(reason);
  });
  const problem = !isatty(fd)
    ? 'not a terminal'
    : tryLock(fd)
      ? undefined
      : 'locked by another program or console';
  if (!problem) return fd;
  await close(fd);
  throw new Error(`${path}: ${problem}`);
}

export const openDevice: LineOpener<'device'> = async ({ path, serial }, { events }) => {
  const fd = await openLocked(path);
  try {
    setTermios(fd, serialModes(getTermios(fd), serial));
  } catch (error) {
    await close(fd);
    throw error;
  }
  const channel = new Channel(fd, {
    data: events.data,
    drain: events.drain,
    end: (error) =>
      events.closed(`${path}: ${error ? describeSystemError(error) : 'hung up or unplugged'}`),
  });
  const port = new LocalPort(channel, { ...serial, baud: serial.baud || getTermios(fd).ospeed });
  return {
    details: { fd, path },
    port,
    write: (bytes) => channel.write(bytes),
    pause: () => channel.pause(),
    resume: () => channel.resume(),
    sendBreak: () => pulseBreak((on) => port.setBreak(on)),
    toggleFlowControl: () => toggleFlowControl(fd),
    async close() {
      try {
        channel.readRemaining();
        // The kernel would wait half a minute for output that cannot leave.
        if (!(await within(LAST_INPUT_MS, port.drain(), false))) flushQueue(fd, 'output');
      } catch {
        // An unplugged device answers nothing.
      }
      port.close();
      channel.stop();
      await close(fd);
    },
  };
};
