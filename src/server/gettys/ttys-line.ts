// Keeps one line of a ttys file manned: starts its job again whenever it ends, as init would.
import { isDeepStrictEqual } from 'node:util';
import { describeSystemError } from '../../config/diagnostic';
import type { Entry } from '../../config/gettytab/resolve';
import type { TtysEntry } from '../../config/ttys';
import { isLogged, isRoutineEnd } from '../../getty/attend';
import { sleep, SYSTEM_CLOCK } from '../../getty/clock';
import { devicePath } from '../../getty/device';
import type { Log } from '../../getty/line';
import type { Journal } from '../../os/journal';
import { whenExists } from '../../os/when-exists';
import { exists } from '../../os/mounts';
import { Backoff } from '../../os/pacing';
import { CHILDREN, finishInherited } from './children';
import { type Job, runTtysGetty, runProgram, type GettysHost, withWindow } from './job';
import { Once } from '../../os/once';

// A job that ends sooner is started again ever later. The longest wait is short, because a person
// may be standing at the line by the time that the fault has gone.
const HEALTHY_LIFE_MS = 2000;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 15_000;
// How many different complaints a line remembers having made.
const MAX_REMEMBERED = 16;

/** All that a job depends on. */
interface Orders {
  readonly entry: TtysEntry;
  readonly values: Entry | undefined;
}

function ordersOf(entry: TtysEntry, shared: GettysHost): Orders {
  const { command } = entry;
  const values =
    command.kind === 'getty' ? shared.gettytab(command).classes(command.className) : undefined;
  return { entry, values };
}

/** Where in the files they were written makes no difference. */
function sameOrders(...both: [Orders, Orders]): boolean {
  const [one, other] = both.map(({ entry, values }) => [
    { ...entry, place: undefined },
    { ...values, given: undefined },
  ]);
  return isDeepStrictEqual(one, other);
}

export class TtysLine {
  /** Settles once the line has been turned off and its last job is over. */
  readonly ended: Promise<void>;
  #entry: TtysEntry | undefined;
  #turn = new AbortController();
  #state: 'waiting' | 'working' | 'logged in' = 'waiting';
  #orders: Orders | undefined;
  readonly #complaints = new Once(MAX_REMEMBERED);

  constructor(
    private readonly name: string,
    entry: TtysEntry | undefined,
    private readonly shared: GettysHost,
    private readonly journal: Journal,
    private readonly onEnd: () => void,
  ) {
    this.#entry = entry;
    this.ended = this.#run();
  }

  /** Takes effect at once unless someone is logged in; undefined turns the line off. */
  update(entry: TtysEntry | undefined): void {
    this.#entry = entry;
    this.#complaints.forget();
    if (this.#state === 'logged in') return;
    const same = entry && this.#orders && sameOrders(ordersOf(entry, this.shared), this.#orders);
    if (!same || this.#state === 'waiting') this.#turn.abort();
  }

  /** Hangs up a login too. */
  stop(): Promise<void> {
    this.#entry = undefined;
    this.#turn.abort();
    return this.ended;
  }

  /** A fault that comes back at every start is logged the first time. */
  readonly #log: Log = (level, message) => {
    const complaint = level === 'error' || level === 'warning';
    if (complaint && !this.#complaints.isNew(message)) return;
    this.journal[complaint ? 'error' : 'info'](`${this.name}: ${message}`);
  };

  /** A login outlasts a re-exec as it does a reload, whatever the file now says of its line. */
  async #resume(): Promise<void> {
    const { name, shared } = this;
    const child = CHILDREN.take(name);
    if (!child) return;
    this.#state = child.isLogin ? 'logged in' : 'working';
    this.#orders = this.#entry && ordersOf(this.#entry, shared);
    if (!child.isLogin && !this.#entry) this.#turn.abort();
    await finishInherited(name, child, (path) => shared.reserve(path, name), this.#turn.signal);
    this.#state = 'waiting';
  }

  async #run(): Promise<void> {
    await this.#resume();
    const backoff = new Backoff(FIRST_WAIT_MS, LONGEST_WAIT_MS);
    for (let entry; (entry = this.#entry);) {
      const { signal } = (this.#turn = new AbortController());
      try {
        if (await this.#awaitDevice(entry, signal)) backoff.reset();
        const healthy = await this.#work(entry, signal);
        if (healthy) backoff.reset();
        else if (this.#entry === entry) await sleep(SYSTEM_CLOCK, backoff.next(), signal);
      } catch {
        // A wait was cut short by new orders, which deserve a try at once.
        backoff.reset();
      }
    }
    this.onEnd();
  }

  /** Says whether it had to wait. A program on a line that is plainly `on` may need no device. */
  async #awaitDevice({ status, command }: TtysEntry, signal: AbortSignal): Promise<boolean> {
    const path = devicePath(this.name);
    if ((command.kind === 'program' && status !== 'onifexists') || (await exists(path)))
      return false;
    if (status === 'on') this.#log('error', `${path} does not exist; waiting for it`);
    await whenExists(path, signal);
    this.#complaints.forget();
    this.#log('info', 'the device has appeared');
    return true;
  }

  /** Runs one job, and says whether the next may follow at once. */
  async #work(entry: TtysEntry, signal: AbortSignal): Promise<boolean> {
    const { command } = entry;
    const { shared } = this;
    const onLogin = (): void => void (this.#state = 'logged in');
    const job: Job = { entry, shared, log: this.#log, signal, onLogin };
    const started = performance.now();
    this.#state = 'working';
    try {
      if (command.kind === 'getty') await shared.gettytab(command).refresh();
      signal.throwIfAborted();
      this.#orders = ordersOf(entry, shared);
      await withWindow(job, async () => {
        if (command.kind === 'getty') await runTtysGetty(job, command);
        else if (command.kind === 'program') await runProgram(job, command.argv);
      });
      this.#complaints.forget();
    } catch (error) {
      if (signal.aborted) return true;
      if (isRoutineEnd(error) || isLogged(error)) this.#complaints.forget();
      else this.#log('error', describeSystemError(error));
    } finally {
      this.#state = 'waiting';
    }
    return performance.now() - started >= HEALTHY_LIFE_MS;
  }
}
