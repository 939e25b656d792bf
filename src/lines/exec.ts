// A line that is a command on a pty of its own.
import { closeSync, fchownSync, openSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LineSpec } from '../config/console';
import type { Line, LineEvents, LineOpener, LineResumer } from '../mux/line';
import { Channel } from '../os/channel';
import { setBlocking } from '../os/descriptor';
import type { Family } from '../os/family';
import { inheritedChild } from '../os/inherited-children';
import { Lane } from '../os/pacing';
import { openPty, TTY_OPEN_FLAGS } from '../os/pty';
import {
  describeExit,
  resolveIdentity,
  shellCommand,
  startChild,
  type Identity,
} from '../os/spawn';
import { getTermios, setTermios, setWindowSize, unreadBytes } from '../os/termios';
import { channelHandOver, toggleFlowControl, withFlowControl } from './terminal';
import type { TerminalState } from './terminal';

// Starting a process takes milliseconds, and a thousand in one go would freeze every other console.
const starts = new Lane(1);

// Until a writer's client tells its own.
const FIRST_WINDOW = { rows: 24, columns: 80 };

interface Running extends TerminalState {
  readonly master: number;
  /** Kept open so that the pty outlives a command that closes and reopens its terminal. */
  readonly slave: number;
  readonly path: string;
  readonly child: Family;
}

export type ExecState = Omit<Running, 'child'> & { readonly pid: number };

async function startCommand(
  { command, flow }: Extract<LineSpec, { kind: 'exec' }>,
  identity: Identity,
): Promise<Running> {
  const { master, path } = openPty();
  let slave: number | undefined;
  try {
    slave = openSync(path, TTY_OPEN_FLAGS);
    setBlocking(slave, true);
    setTermios(slave, withFlowControl(getTermios(slave), flow));
    setWindowSize(slave, FIRST_WINDOW);
    if (identity.uid !== undefined) fchownSync(slave, identity.uid, -1);
    const argv = command.text === '' ? ['/bin/sh', '-i'] : shellCommand(command.text);
    const child = await startChild(argv, {
      ...identity,
      stdio: [slave, slave, slave],
      terminal: path,
    });
    return { master, slave, path, child };
  } catch (error) {
    if (slave !== undefined) closeSync(slave);
    closeSync(master);
    throw error;
  }
}

function execLine(running: Running, events: LineEvents): Line {
  const { master, slave, path, child } = running;
  const channel = new Channel(master, {
    data: events.data,
    drain: events.drain,
    end: () => void child.stop(),
  });
  void child.exited.then((exit) => {
    channel.readRemaining();
    events.closed(`the command ${describeExit(exit)}`, exit.code === 0);
  });
  return {
    details: { fd: master, pid: child.pid, path },
    write: (bytes) => channel.write(bytes),
    unsent: () => channel.unsent + unreadBytes(slave),
    pause: () => channel.pause(),
    resume: () => channel.resume(),
    toggleFlowControl: () => toggleFlowControl(master),
    resize: (window) => setWindowSize(master, window),
    handOver: channelHandOver(channel, running, () => ({
      state: { master, slave, path, pid: child.pid },
      fds: [master, slave],
      child: child.pid,
    })),
    async close() {
      // The pty stays open meanwhile, so that what the command says as it ends is logged.
      channel.resume();
      await child.stop();
      channel.readRemaining();
      channel.stop();
      closeSync(slave);
      closeSync(master);
    },
  };
}

export const openExec: LineOpener<'exec'> = async (spec, { events, signal }) => {
  const identity = await resolveIdentity(spec.command);
  const running = await starts.run(async () => {
    await nextTurn(undefined, { signal });
    return startCommand(spec, identity);
  });
  return execLine(running, events);
};

export const resumeExec: LineResumer<'exec', ExecState> = async (_spec, { events }, state) =>
  execLine({ ...state, child: inheritedChild(state.pid) }, events);
