// Carries each console over a replacement: its stream's place, its line, and what writers chose.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller } from '../../access/caller';
import type { ConsoleSpec } from '../../config/console';
import { hasLineParcel, packLine } from '../../lines/parcels';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import type { LineChoices } from '../../mux/line-choices';
import type { StreamState } from '../../mux/stream';
import { within } from '../../os/pacing';
import { enrolLeaver, Parcels, resumptionsDone, type Packed } from '../../os/parcels';
import { discardLeftovers } from './arrive';

// A program's window of input drains within this at 9600 baud.
const INPUT_PATIENCE_MS = 3000;
const CLOSE_PATIENCE_MS = 1000;
const RESUME_PATIENCE_MS = 2000;
// Time for viewers who had to reconnect, before a line that is opened on demand is closed.
const RETURN_MS = 30_000;
const REASON = 'the server is being replaced';

interface ConsoleState {
  readonly stream: StreamState;
  readonly choices: Pick<LineChoices, 'serial' | 'window'>;
  readonly takenDown?: { readonly reason: string; readonly by: Omit<Caller, 'groups'> };
}

const CONSOLE = new Parcels<ConsoleState>('console');
const keyOf = ({ name }: ConsoleSpec): string => name.toLowerCase();

function whyBusy({ name, tasks, supervisor }: Console): string | undefined {
  if (tasks.isRunning) return `a task runs on ${name}`;
  if (supervisor.state.is === 'initialising') return `the init command of ${name} runs`;
  return supervisor.released && `the line of ${name} is being closed`;
}

function pack({ spec, stream, choices, supervisor: { state, line } }: Console): Packed[] {
  const by = state.is === 'closed' && state.by;
  const takenDown = by ? { reason: state.reason, by } : undefined;
  return [
    CONSOLE.pack(keyOf(spec), { stream: stream.state, choices, takenDown }),
    ...(line?.handOver ? [packLine(spec, line.handOver.pack())] : []),
  ];
}

export class ConsoleCarrier {
  /** Those that stay as they were handed over, each with what lets its line be read. */
  readonly #resumed = new Map<Console, () => void>();

  /** To be made before anything else follows `consoles`, so that streams are numbered first. */
  constructor(private readonly consoles: Consoles) {
    consoles.on('spec', (console, spec) => this.#unpack(console, spec));
    enrolLeaver({
      busy: () => consoles.all.map(whyBusy).find(Boolean),
      stopOutput: () => this.#stopOutput(),
      pack: () => consoles.all.flatMap(pack),
    });
  }

  async passInputOn(): Promise<void> {
    const passed = Promise.all(this.consoles.all.map(({ input }) => input.passedOn()));
    await within(INPUT_PATIENCE_MS, passed, undefined);
    for (const { input } of this.consoles.all) input.drop(REASON);
    // Lets writers hear of it.
    await sleep(0);
  }

  /** Takes the lines back, still unread. `isFinal`: no more consoles are to come. */
  async takeLines(isFinal: boolean): Promise<void> {
    await Promise.all(
      [...this.#resumed.keys()].map((one) => hasLineParcel(one.spec) && one.open()),
    );
    // A changed console needs its device free.
    if (isFinal) await within(CLOSE_PATIENCE_MS, discardLeftovers(['line']), undefined);
  }

  /** Lets output flow again. Gives those of `toOpen` that were not carried over. */
  async release(toOpen: readonly Console[]): Promise<Console[]> {
    const others = toOpen.filter((console) => !this.#resumed.has(console));
    await within(RESUME_PATIENCE_MS, resumptionsDone(), undefined);
    for (const [console, letFlow] of this.#resumed) {
      letFlow();
      if (console.line && console.spec.onDemand)
        setTimeout(() => console.line && console.openOrClose(), RETURN_MS).unref();
    }
    this.#resumed.clear();
    return others;
  }

  #unpack(console: Console, spec: ConsoleSpec): void {
    const state = CONSOLE.take(keyOf(spec));
    if (!state) return;
    const { supervisor } = console;
    console.stream.restore(state.stream);
    if (state.takenDown) {
      const by = { ...state.takenDown.by, groups: new Map() };
      void supervisor.close({ is: 'closed', reason: state.takenDown.reason, by });
    }
    if (!state.takenDown && !hasLineParcel(spec)) return;
    Object.assign(console.choices, state.choices);
    this.#resumed.set(console, supervisor.hold());
  }

  /** A line that cannot be carried over is closed in good order, and the successor opens it again. */
  async #stopOutput(): Promise<void> {
    const stopped = this.consoles.all.flatMap(({ supervisor, line }) => {
      if (line?.handOver) supervisor.handOver();
      const { state } = supervisor;
      const staysAsItIs = line?.handOver ?? (state.is === 'closed' && state.by);
      return staysAsItIs ? [] : supervisor.close({ is: 'retired', reason: REASON });
    });
    await within(CLOSE_PATIENCE_MS, Promise.all(stopped), undefined);
  }
}
