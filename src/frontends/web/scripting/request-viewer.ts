// One request as a viewer of a console: output and notices, drawn one at a time until a deadline.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Attachment } from '../../../mux/attachment';
import type { Console } from '../../../mux/console';
import type { Eviction, Notice } from '../../../mux/viewer';
import { within } from '../../../os/pacing';
import { HttpError } from '../exchange';
import type { RouteCall } from '../route';

export type Happening =
  Notice | { readonly type: 'output'; readonly bytes: Buffer; readonly position: number };

export const TIMEOUT_SECONDS = { least: 0.1, usual: 10, most: 86_400 };
const STATE_POLL_MS = 50;

const EVICTIONS: Readonly<Record<Eviction['cause'], readonly [number, string]>> = {
  removed: [404, 'the console has been removed'],
  denied: [403, 'you may no longer use this console'],
  admin: [403, 'an admin has disconnected you'],
  shutdown: [503, 'the server is stopping'],
};

export function describeLoss({ bytes, reason }: Notice & { type: 'input dropped' }): string {
  return `${bytes} bytes of the input were dropped: ${reason}`;
}

export class RequestViewer {
  readonly attachment: Attachment<Console>;
  readonly timeoutMs: number;
  /** It goes on while the line is down. */
  readonly waits: boolean;
  #startedAt = performance.now();
  #next: Happening | undefined;
  #eviction: Eviction | undefined;
  #wake: (() => void) | undefined;

  /** A `passive` one does not open a line that is opened on demand. */
  constructor(
    readonly call: RouteCall,
    readonly console: Console,
    passive = false,
  ) {
    const { query, request } = call.visit;
    this.timeoutMs = 1000 * Number(query.get('timeout') ?? TIMEOUT_SECONDS.usual);
    this.waits = query.get('wait') === 'true';
    const hold = (happening: Happening): false => ((this.#next = happening), this.#wake?.(), false);
    const viewer = {
      caller: call.visitor.caller,
      send: (bytes: Buffer) =>
        hold({ type: 'output', bytes, position: this.attachment.position - bytes.length }),
      notify: hold,
      evicted: (eviction: Eviction) => ((this.#eviction = eviction), this.#wake?.()),
    };
    const attachment = console.attach(viewer, { wantsSeat: false, stalled: true, passive });
    if (typeof attachment === 'string') throw new HttpError(403, attachment);
    this.attachment = attachment;
    // The usual limit on silence would cut a long wait short.
    const silenceMs = request.socket.timeout ?? 0;
    request.socket.setTimeout(0);
    call.signal.addEventListener('abort', () => {
      request.socket.setTimeout(silenceMs);
      this.#wake?.();
    });
  }

  get msLeft(): number {
    return this.#startedAt + this.timeoutMs - performance.now();
  }

  restartClock(): void {
    this.#startedAt = performance.now();
  }

  /** Undefined if nothing comes in time. */
  async next(patienceMs = this.msLeft): Promise<Happening | undefined> {
    this.checkWelcome();
    if (patienceMs <= 0) return undefined;
    if (!this.#isAtHand())
      await within(patienceMs, new Promise<void>((wake) => (this.#wake = wake)), undefined);
    this.checkWelcome();
    const next = this.#next;
    this.#next = undefined;
    return next;
  }

  /** Passes over all that has come, and throws if some input was dropped. */
  checkInput(): void {
    for (; this.#isAtHand(); this.#next = undefined)
      if (this.#next?.type === 'input dropped') throw new HttpError(502, describeLoss(this.#next));
  }

  #isAtHand(): boolean {
    if (!this.#next) this.attachment.resume();
    return this.#next !== undefined;
  }

  checkWelcome(): void {
    if (this.#eviction) throw new HttpError(...EVICTIONS[this.#eviction.cause]);
    if (this.call.signal.aborted) throw new HttpError(...EVICTIONS.denied);
  }

  async untilUp(): Promise<void> {
    const { console } = this;
    const mayComeUp = (): boolean =>
      console.status === 'init' || (console.status === 'down' && this.waits);
    for (; mayComeUp() && this.msLeft > 0; this.checkWelcome()) await sleep(STATE_POLL_MS);
    if (console.status === 'up') return;
    const advice = this.waits ? '' : '; add wait=true to wait for it';
    throw new HttpError(
      502,
      `${console.name} is down: ${console.downReason ?? 'it is still being opened'}${advice}`,
    );
  }
}
