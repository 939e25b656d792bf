// One life of what a ttys line runs: a getty with its login, or some other program.
import { closeSync } from 'node:fs';
import { describeSystemError } from '../../config/diagnostic';
import type { TtysCommand, TtysEntry } from '../../config/ttys';
import { attend, type Duty, type Progress, type Stage } from '../../getty/attend';
import type { ServedClasses } from '../../getty/served-classes';
import { sleep, SYSTEM_CLOCK } from '../../getty/clock';
import * as devices from '../../getty/device';
import type { Log } from '../../getty/line';
import { exists } from '../../os/mounts';
import { enrolLeaver, Parcels } from '../../os/parcels';
import { type Child, childEnvironment, describeExit, startChild } from '../../os/spawn';
import { recordWaiting } from '../../os/utmp';
import { beside, inheritedWindow, recordEnd, supervise } from './children';
import { SERVER_DISK } from './disk';
import { startLogin } from './login';
import { multiplexerAt } from './multiplexer';
import { isRoot } from './system';
import { appendToWtmp } from './wtmp';

export type GettyCommand = Extract<TtysCommand, { kind: 'getty' }>;

/** What the lines of one server have in common. */
export interface GettysHost {
  gettytab(command: GettyCommand): ServedClasses;
  socket(): string | undefined;
  /** Rejects if something else in the server has the device. Gives its path without links. */
  reserve(path: string, name: string): Promise<{ path: string; release(): void }>;
}

export interface Job {
  readonly entry: TtysEntry;
  readonly shared: GettysHost;
  readonly log: Log;
  /** Ends it, whatever it is doing. */
  readonly signal: AbortSignal;
  /** Called when someone is let on to log in. From then on only the server's stop may end the job. */
  readonly onLogin: () => void;
}

// As init gives a window system before the program that needs it.
const WINDOW_START_MS = 3000;

interface CallState {
  readonly fd: number;
  readonly path: string;
  readonly inherited: devices.Device['inherited'];
  readonly stage: Stage;
}

/** By the name of their line in the file. */
const CALLS = new Parcels<CallState>('ttys line');

function dutyOf({ entry, shared, log, onLogin }: Job, command: GettyCommand): Duty {
  const gettytab = shared.gettytab(command);
  const { classes } = gettytab;
  const multiplexer = multiplexerAt(command.socket ?? shared.socket());
  const wiring = {
    ...(entry.noCarrier && { noCarrier: true }),
    ...(entry.hardwareFlowControl && { hardwareFlowControl: true }),
  };
  const barsRoot = (user: string): string | undefined => {
    if (!isRoot(user)) return undefined;
    log('warning', `refused the name "${user}": the line is not marked secure`);
    return `${user} may not log in on this line.`;
  };
  return {
    className: command.className,
    classes: Object.keys(wiring).length > 0 ? (name) => ({ ...classes(name), ...wiring }) : classes,
    refreshClasses: () => gettytab.refresh(),
    bars: entry.secure ? undefined : barsRoot,
    disk: SERVER_DISK,
    term: command.term,
    inheritedTerm: entry.terminalType,
    environment: childEnvironment,
    multiplexer: {
      handOver: multiplexer.handOver,
      dialIn(caller, console) {
        onLogin();
        return multiplexer.dialIn(caller, console);
      },
    },
  };
}

function recordPrompt({ log }: Job, { name }: devices.Device, host?: string): Promise<void> {
  return recordWaiting(name, false, host, appendToWtmp).catch((error: unknown) => {
    if (process.geteuid?.() === 0)
      log('warning', `cannot write utmp or wtmp: ${describeSystemError(error)}`);
  });
}

/** Resolves to the login, if the call came to that. The server then holds the line no longer. */
async function takeCall(
  job: Job,
  duty: Duty,
  device: devices.Device,
  resumesAt: Stage | undefined,
): Promise<Child | undefined> {
  const { name } = job.entry;
  const { fd, path, inherited } = device;
  let now: { stage: Stage; call?: { isOn: boolean } } = { stage: { at: 'modem' } };
  const withdraw = enrolLeaver({
    busy: () => (now.call?.isOn ? `a call on ${name} is being answered` : undefined),
    pack: () => [CALLS.pack(name, { fd, path, inherited, stage: now.stage }, { fds: [fd] })],
  });
  let login: Child | undefined;
  try {
    const onStage: Progress['onStage'] = (stage, call) => void (now = { stage, call });
    const program = await attend(device, duty, job.signal, { resumesAt, onStage });
    if (!program) return undefined;
    job.onLogin();
    return (login = await startLogin(device, program));
  } finally {
    withdraw();
    if (login) {
      closeSync(device.fd);
    } else {
      await devices.closeDevice(device);
      await recordEnd(device.name, process.pid);
    }
  }
}

export async function runTtysGetty(job: Job, command: GettyCommand): Promise<void> {
  const { name } = job.entry;
  const { path, release } = await job.shared.reserve(devices.devicePath(name), name);
  let lock: devices.Device['lock'];
  try {
    const entry = job.shared.gettytab(command).classes(command.className);
    const isResumed = CALLS.peek(name)?.path === path;
    const turn = { shareModem: entry.shareModem, openDelay: isResumed ? 0 : entry.openDelay };
    lock = await devices.awaitTurn(path, turn, job.log, job.signal);
    // Only now: if the wait is cut short, the descriptor has to stay with its parcel.
    const resumed = isResumed ? CALLS.take(name) : undefined;
    const fresh = resumed || entry.spareHolders ? 'owner' : 'holders';
    const claimed = devices.claimDevice(resumed ?? devices.openNamed(path), fresh, job.log, lock);
    const device = { ...claimed, inherited: resumed?.inherited ?? claimed.inherited };
    if (!resumed) await recordPrompt(job, device, entry.utmpHost);
    const login = await takeCall(job, dutyOf(job, command), device, resumed?.stage);
    if (!login) return;
    const tenure = { path, line: device.name, isLogin: true, holdsLock: lock !== undefined };
    await supervise(name, login, tenure, job.signal);
    await recordEnd(device.name, login.pid);
  } finally {
    await lock?.release();
    release();
  }
}

function startProgram({ terminalType }: TtysEntry, argv: readonly string[]): Promise<Child> {
  return startChild(argv, { stdio: 'ignore', env: { TERM: terminalType ?? 'unknown' } });
}

/** Rejects if the program fails. */
export async function runProgram({ entry, signal }: Job, argv: readonly string[]): Promise<void> {
  const child = await startProgram(entry, [...argv, entry.name]);
  const path = devices.devicePath(entry.name);
  const tenure = { path, line: devices.lineName(path), isLogin: false, holdsLock: false };
  const exit = await supervise(entry.name, child, tenure, signal);
  // It may be another getty, and leave the record of a login behind.
  if (await exists(path)) await recordEnd(tenure.line, child.pid);
  if (exit.code === 127) throw new Error(`cannot run ${argv[0]}: it was not found`);
  if (exit.code !== 0) throw new Error(`${argv[0]} ${describeExit(exit)}`);
}

/** Runs `work` with the line's `window=` command started before it and stopped after it. */
export async function withWindow(job: Job, work: () => Promise<void>): Promise<void> {
  if (!job.entry.window) return work();
  const { name } = job.entry;
  const running = inheritedWindow(name);
  await beside(name, running ?? (await startProgram(job.entry, job.entry.window)), async () => {
    if (!running) await sleep(SYSTEM_CLOCK, WINDOW_START_MS, job.signal);
    await work();
  });
}
