// An open ctl file: carries out uart(3)'s words on a console's serial port.
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import type { Port } from '../../mux/line';
import { who, type Caller } from '../../access/caller';
import type { Failure, Range } from '../../wire/9p/messages';
import { NinepError, type PendingRequest, type OpenFile } from './pending-request';
import type { Gate } from './gate';
import { parseControl, type UartStep } from './uart';

const MAX_QUOTED_LENGTH = 40;

/** Each console's writes, from all connections. The first is being carried out. */
const queues = new WeakMap<Console, Map<PendingRequest, () => Promise<void>>>();

/** One at a time, so that a break is never cut short by another's end. */
async function inTurn(
  console: Console,
  pending: PendingRequest,
  work: () => Promise<void>,
): Promise<void> {
  const running = queues.get(console);
  if (running) return pending.waitIn(running, work);
  const queue = new Map<PendingRequest, () => Promise<void>>();
  queues.set(console, queue);
  pending.waitIn(queue, work);
  for (const next of queue.values()) await next();
  queues.delete(console);
}

export class ControlFile implements OpenFile {
  constructor(
    private readonly console: Console,
    private readonly caller: Caller,
    private readonly gate: Gate,
  ) {}

  read(_: Range, pending: PendingRequest): void {
    pending.answer({ type: 'data', pieces: [] });
  }

  /** All words are checked before the first is carried out. */
  write(data: Buffer, pending: PendingRequest): void {
    const steps = parseControl(data.toString('latin1'));
    if (!Array.isArray(steps)) {
      const word = steps.word.slice(0, MAX_QUOTED_LENGTH);
      throw this.#refusal(steps.failure, `the word "${word}" is ${steps.failure}`);
    }
    void inTurn(this.console, pending, () =>
      this.#carryOut(steps, pending).then(
        () => pending.answer({ type: 'written', count: data.length }),
        (error: unknown) => pending.fail(this.#failureOf(error)),
      ),
    );
  }

  async #carryOut(steps: readonly UartStep[], pending: PendingRequest): Promise<void> {
    await this.gate.catchUp(this.caller);
    for (const step of steps) {
      // What was typed before goes out under the old settings.
      if (step !== 'flush') await this.console.input.passedOn();
      if (pending.isOver) return;
      await this.#apply(step, this.#port());
    }
  }

  /** Throws a `NinepError` unless the caller may change the line at this moment. */
  #port(): Port {
    const { console, caller } = this;
    this.gate.require('write', caller, console);
    const other = console.seat.writers.find(
      ({ caller: writer }) => writer.user !== caller.user || writer.proof === 'endpoint',
    );
    if (other && console.spec.writers === 'one')
      throw this.#refusal('busy', `${who(other.caller)} is the writer`);
    const port = console.line?.port;
    if (!port) throw this.#refusal('io', `the line is down: ${console.downReason ?? 'opening'}`);
    return port;
  }

  async #apply(step: UartStep, port: Port): Promise<void> {
    if (step === 'flush') {
      this.console.input.drop(`flushed by ${who(this.caller)}`);
      port.flush('output');
    } else if ('set' in step) {
      await port.configure(step.set);
      this.console.journal.info(
        `${who(this.caller)} changed the line: ${JSON.stringify(step.set)}`,
      );
    } else if ('signal' in step) {
      port.setSignal(step.signal, step.on);
    } else {
      await this.#sendBreak(step.breakMs);
    }
  }

  async #sendBreak(length: number): Promise<void> {
    const result = await this.console.sendBreak(
      { length },
      { caller: this.caller, isWriter: true },
    );
    if (result !== 'sent') throw this.#refusal('denied', 'its breaklist is empty');
  }

  #failureOf(error: unknown): Failure {
    if (error instanceof NinepError) return error.failure;
    // A control that the device lacks fails alone, and leaves the line up.
    const failure = this.console.line ? 'unsupported' : 'io';
    return this.#refusal(failure, describeSystemError(error)).failure;
  }

  #refusal(failure: Failure, reason: string): NinepError {
    this.gate.report(`cannot control ${this.console.name}: ${reason}`);
    return new NinepError(failure);
  }
}
