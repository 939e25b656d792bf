// One script on one console: its steps in order, each within its time.
import { setTimeout as sleep } from 'node:timers/promises';
import { CHAT_PAUSE_MS, type SendPart } from '../config/gettytab/chat-script';
import { LAST_WORDS_MS } from '../expect/failures';
import type { Target } from '../expect/target';
import type { Attachment } from './attachment';
import { readStatus } from './client';
import type { WaitOptions } from './expecter';
import { ClientError } from './failure';
import type { Masters } from './masters';
import { sevenBit } from './screen';

export type Step =
  /** With no target it succeeds at once. */
  | { readonly kind: 'expect'; readonly targets: readonly Target[] }
  | { readonly kind: 'send'; readonly parts: readonly SendPart[] }
  | { readonly kind: 'break' | 'task'; readonly slot: string };

export interface Script extends Omit<WaitOptions, 'signal'> {
  readonly steps: readonly Step[];
  readonly stripHigh: boolean;
}

const STATE_POLL_MS = 200;

export class ScriptRun {
  constructor(
    private readonly masters: Masters,
    readonly name: string,
    readonly attachment: Attachment,
    private readonly script: Script,
  ) {}

  /** Rejects with a `ClientError` that names the step. */
  async toEnd(needsSeat: boolean): Promise<void> {
    const { attachment, script } = this;
    if (!script.wait && attachment.state !== 'up') await this.#untilUp();
    if (needsSeat && !attachment.hasSeat) throw new ClientError('refused', attachment.whyNoSeat);
    for (const [index, step] of script.steps.entries()) {
      const run = (): Promise<void> => this.#run(step);
      const done = step.kind === 'expect' ? run() : attachment.expecter.unlessAborted(run, script);
      await done.catch(async (error: unknown) => {
        throw error instanceof ClientError ? await this.#explain(error, index + 1) : error;
      });
    }
    await attachment.detach();
    const loss = attachment.expecter.lossOfInput;
    // An answer that came afterwards shows that the loss did not matter.
    if (loss !== undefined && script.steps.at(-1)?.kind === 'send')
      throw new ClientError('down', `some of what was sent was dropped (${loss})`);
  }

  async #run(step: Step): Promise<void> {
    const { attachment, script } = this;
    if (step.kind === 'expect') {
      if (step.targets.length > 0) await attachment.waitFor(step.targets, script);
    } else if (step.kind === 'task') {
      if (script.wait) await this.#untilServerIsBack();
      await this.#inTime(attachment.runTask(step.slot), `task ${step.slot} did not end`);
    } else if (step.kind === 'send') {
      for (const part of step.parts)
        await (part === 'pause' ? this.#pause(CHAT_PAUSE_MS) : this.#send(part));
    } else {
      if (script.wait) await this.#untilUp();
      await attachment.sendBreak(step.slot);
    }
  }

  async #send(bytes: Buffer): Promise<void> {
    const { attachment, script } = this;
    if (script.wait) await this.#untilUp();
    const written = new Promise<void>((resolve, reject) => {
      attachment.write(script.stripHigh ? sevenBit(bytes) : bytes, (error) => {
        if (error) reject(new ClientError('unreachable', 'the server closed the connection'));
        else resolve();
      });
    });
    // What was to be sent stays out of the message: it may be a password.
    await this.#inTime(written, 'the line did not take what was sent');
  }

  async #inTime(work: Promise<void>, problem: string): Promise<void> {
    const { timeoutMs } = this.script;
    if (timeoutMs === 0) return work;
    const done = new AbortController();
    const late = sleep(timeoutMs, undefined, { signal: done.signal }).then(() => {
      throw new ClientError('timeout', `${problem} within ${timeoutMs / 1000} s`);
    });
    await Promise.race([work, late]).finally(() => done.abort());
  }

  async #lineState(): Promise<{ state: unknown; why: string }> {
    const reply = await this.attachment.feed.request({ type: 'state' });
    // The connection has just ended, and is about to be made again.
    if (!reply && this.attachment.feed.place && this.script.wait) return { state: 'away', why: '' };
    const state =
      reply?.state ?? (await readStatus(this.masters, 'site', this.name)).consoles[0]?.state;
    return { state, why: typeof reply?.reason === 'string' ? ` (${reply.reason})` : '' };
  }

  async #untilServerIsBack(deadline = this.#deadline()): Promise<void> {
    for (; this.attachment.expecter.isServerAway; await this.#pause()) {
      if (performance.now() > deadline || this.attachment.readableEnded)
        throw new ClientError('unreachable', 'the server has not come back');
    }
  }

  #deadline(): number {
    return performance.now() + (this.script.timeoutMs || Infinity);
  }

  /** Ends a step that an abort text has overtaken. */
  async #pause(ms = STATE_POLL_MS): Promise<void> {
    await sleep(ms);
    if (this.attachment.destroyed) throw new ClientError('unreachable', 'the connection is closed');
  }

  /** An `ondemand` line starts to open only when we attach, and what is sent too early is lost. */
  async #untilUp(): Promise<void> {
    const { timeoutMs, wait } = this.script;
    const deadline = this.#deadline();
    for (;;) {
      await this.#untilServerIsBack(deadline);
      const { state, why } = await this.#lineState();
      if (state === 'up') return;
      if (state === 'down' && !wait)
        throw new ClientError('down', `the console is down${why}: --wait waits for it`);
      if (performance.now() > deadline)
        throw new ClientError(
          'down',
          `the console did not come up within ${timeoutMs / 1000} s${why}`,
        );
      await this.#pause();
    }
  }

  async #explain(error: ClientError, step: number): Promise<ClientError> {
    let { reason, message } = error;
    if (reason === 'aborted') await this.#hearOut();
    // A stock server does not tell those attached when a line drops.
    if (reason === 'timeout' && !this.attachment.feed.place) {
      const { state } = await this.#lineState().catch(() => ({ state: 'up' }));
      if (state !== 'up') [reason, message] = ['down', `${message}; the console is down`];
    }
    const loss = this.attachment.expecter.lossOfInput;
    if (loss !== undefined) message += `; some of what was sent was dropped (${loss})`;
    const lastLines = this.attachment.expecter.matcher.lastLines();
    return Object.assign(new ClientError(reason, `step ${step}: ${message}`), { lastLines });
  }

  #hearOut(): Promise<void> {
    return new Promise((resolve) => {
      const finish = (): void => {
        for (const timer of [quiet, most]) clearTimeout(timer);
        this.attachment.off('data', more);
        resolve();
      };
      const more = (): void => void quiet.refresh();
      const [quiet, most] = [
        setTimeout(finish, LAST_WORDS_MS.quiet),
        setTimeout(finish, LAST_WORDS_MS.most),
      ];
      this.attachment.on('data', more);
    });
  }
}
