// Gives every console its screen: as a picture, and as output for someone who has just arrived.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Size } from '../../config/terminal';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { NO_BYTES } from '../../mux/ring';
import { Lane, within } from '../../os/pacing';
import { enrolLeaver, Parcels } from '../../os/parcels';
import type { History } from '../history';
import { withoutLogMarkers } from '../log/formats';
import type { Logs } from '../log/logs';
import { MODE_RESET, ScreenKeeper, type KeeperHost, type KeeperState } from './keeper';
import type { Picture } from './model';
import { isEnough, lastClear, modesAfter, type Modes } from './scan';

const REPLAY_BYTES = 128 * 1024;
// Keeping screens may take a fifth of the processor's time.
const REST_AFTER_WORK = 4;
// One console's flood must not keep every other screen waiting.
const REQUESTS_AT_ONCE = 3;
const MOST_TO_COUNT_BACK = 8 * 1024 * 1024;
const HISTORY_PATIENCE_MS = 3000;
const NEWLINE = 0x0a;

const SCREEN = new Parcels<KeeperState>('screen');

export class Screens {
  readonly #keepers = new WeakMap<Console, ScreenKeeper<Console>>();
  readonly #spareTime = new Lane(1);
  readonly #requests = new Lane(REQUESTS_AT_ONCE);
  readonly #host: KeeperHost<Console> = {
    window: ({ spec, choices }) => (spec.line.kind === 'exec' ? choices.window : undefined),
    earlier: (console, count, length) => this.earlier(console, count, length),
    whenFree: (job) => void this.#spareTime.run(() => thenRest(job)),
  };

  constructor(
    consoles: Consoles,
    private readonly logs: Logs,
    private readonly history: History,
  ) {
    consoles.on('spec', (console) => {
      const keeper = this.#keeperOf(console);
      const state = SCREEN.take(console.name.toLowerCase());
      if (state) keeper.restore(state);
    });
    enrolLeaver({
      pack: () =>
        consoles.all.flatMap((console) => {
          const { state } = this.#keeperOf(console);
          return state ? SCREEN.pack(console.name.toLowerCase(), state) : [];
        }),
    });
    consoles.on('status', (console) => this.#keeperOf(console).catchUp());
  }

  /** As the output stands at this call. */
  picture(console: Console, size?: Partial<Size>): Promise<Picture> {
    const snapshot = this.#keeperOf(console).snapshot();
    return this.#requests.run(() => snapshot.picture(size));
  }

  /** Recent output that leaves a terminal showing the screen as it stands at this call. */
  async replay(console: Console): Promise<Buffer> {
    const keeper = this.#keeperOf(console);
    const snapshot = keeper.snapshot();
    const { length } = console.stream;
    const sinceReset = length - keeper.resetAt;
    const tail = withReset(await this.#tail(console, REPLAY_BYTES), sinceReset);
    const isWhole = tail.length >= length && tail.length < REPLAY_BYTES / 2;
    if (isWhole && !keeper.isRestored) return tail;
    // A cut may fall inside a character or an escape sequence.
    const recent = tail.subarray(tail.subarray(0, 4096).indexOf(NEWLINE) + 1);
    const modes = await snapshot.modes();
    if (modes.hasRegion ? lastClear(recent) >= 0 : isEnough(recent))
      return Buffer.concat([modesSetBefore(recent, modes), recent]);
    const { drawing } = await this.#requests.run(() => snapshot.picture());
    // Lines are worth having in the scrollback; a clock's ticks are not.
    return Buffer.concat([recent.subarray(0, recent.lastIndexOf(NEWLINE) + 1), drawing]);
  }

  resetModes(console: Console): void {
    this.#keeperOf(console).resetModes();
  }

  /** The last bytes that it printed before its stream had this length; by default, before this server. */
  async earlier(console: Console, count: number, length = 0): Promise<Buffer> {
    const { stream } = console;
    const before = stream.origin + length;
    if (before - count >= stream.firstRecorded) return stream.slice(before - count, before);
    if (this.history.isStored) return before > 0 ? this.#stored(console, count, before) : NO_BYTES;
    const since = stream.length - length;
    if (since > MOST_TO_COUNT_BACK) return NO_BYTES;
    const tail = await this.#tail(console, count + since);
    return tail.subarray(0, Math.max(0, tail.length - since));
  }

  #keeperOf(console: Console): ScreenKeeper<Console> {
    const keeper = this.#keepers.get(console) ?? new ScreenKeeper(console, this.#host);
    this.#keepers.set(console, keeper);
    return keeper;
  }

  /** It ends where the output stands at this call. */
  async #tail(console: Console, count: number): Promise<Buffer> {
    const { spec, stream } = console;
    if (!this.history.isStored)
      return withoutLogMarkers(await this.logs.of(console).tail(count), spec);
    const inMemory = stream.recent(count);
    const stored =
      inMemory.length < count ? await this.#stored(console, count, stream.end) : NO_BYTES;
    return stored.length > inMemory.length ? stored : inMemory;
  }

  /** A store that fails must not keep anyone from the console. */
  #stored(console: Console, count: number, before: number): Promise<Buffer> {
    const tail = this.history.tail(console, count, before).catch(() => NO_BYTES);
    return within(HISTORY_PATIENCE_MS, tail, NO_BYTES);
  }
}

function withReset(tail: Buffer, bytesSince: number): Buffer {
  const at = tail.length - bytesSince;
  return at < 0 ? tail : Buffer.concat([tail.subarray(0, at), MODE_RESET, tail.subarray(at)]);
}

function modesSetBefore(recent: Buffer, now: Modes): Buffer {
  const { otherScreen, settings } = modesAfter(recent.toString('latin1'));
  const older = [now.otherScreen, ...now.settings].filter(
    (sequence) => sequence !== otherScreen && !settings.includes(sequence),
  );
  return Buffer.from(older.join(''), 'latin1');
}

async function thenRest(job: () => Promise<void>): Promise<void> {
  const started = performance.now();
  await job();
  await sleep((performance.now() - started) * REST_AFTER_WORK, undefined, {
    ref: false,
  });
}
