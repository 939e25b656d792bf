// A stand-in for a serial port: the product opens `path`, and the test plays the device behind it.
import { closeSync, openSync } from 'node:fs';
import { Channel } from '../../src/os/channel';
import { openPty, TTY_OPEN_FLAGS } from '../../src/os/pty';
import { getTermios, setTermios } from '../../src/os/termios';
import { LFLAG, rawModes } from '../../src/os/termios-flags';
import { defer, until } from './harness';
import { Transcript } from './peers';

/** The transcript holds what the product sent to the device. `unplug` hangs the line up for good. */
export function fakeDevice({ raw = true } = {}) {
  const { master, path } = openPty();
  // Held open so that the product can close and reopen the line, and so that after an unplug no
  // other test's pty gets this number while the product still looks for it.
  const slave = openSync(path, TTY_OPEN_FLAGS);
  if (raw) setTermios(master, rawModes(getTermios(master)));
  const device = new Transcript();
  const channel = new Channel(master, {
    data: (bytes) => device.add(bytes),
    drain: () => device.emit('drain'),
    end: () => device.end(),
  });
  let plugged = true;
  const unplug = () => {
    if (!plugged) return;
    plugged = false;
    channel.stop();
    closeSync(master);
  };
  defer(() => closeSync(slave));
  defer(unplug);
  return Object.assign(device, {
    path,
    master,
    channel,
    unplug,
    modes: () => getTermios(master),
    send: (data) => channel.write(typeof data === 'string' ? Buffer.from(data, 'latin1') : data),
  });
}

/** For a program that says it is ready before it has set its terminal up, as `cu` does. */
export const untilRaw = ({ terminal }) =>
  until(() => !(getTermios(terminal.fd).lflag & LFLAG.ICANON));
