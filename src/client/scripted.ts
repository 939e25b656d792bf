// Runs a chat script against consoles, side by side, and says how each run ended.
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ChatStep } from '../config/gettytab/chat-script';
import { ChatFailure, runChat, type ChatStream } from '../getty/chat';
import type { Attachment } from './attachment';
import { attachTo, readStatus } from './client';
import { ClientError, type FailureReason } from './failure';
import type { HandshakeOptions } from './handshake';
import { Inbox } from './inbox';
import { sevenBit } from './screen';
import type { Site } from './masters';

export interface ScriptOptions extends Pick<HandshakeOptions, 'mode' | 'replay' | 'mustBeUp'> {
  readonly steps: readonly ChatStep[];
  /** For each step, and for a line that is still coming up. 0 is no limit. */
  readonly timeoutMs: number;
  readonly stripHigh: boolean;
  onOutput(name: string, data: Buffer): void;
}

export interface ScriptResult {
  readonly console: string;
  readonly result: 'ok' | 'timeout' | FailureReason;
  /** Empty for `ok`. */
  readonly message: string;
}

// Servers limit the connections that have not logged in yet.
const MAX_ATTACHING = 8;
const STATE_POLL_MS = 200;
const DETACH_TIMEOUT_MS = 15_000;

// The server's notices after which no step can succeed.
const SEAT_LOST = "[forced to `spy' mode by ";
const LINE_DOWN = ['[line down by ', '[-- console is down'];

class ScriptStream implements ChatStream {
  readonly #attachment: Attachment;
  readonly #inbox: Inbox<Buffer>;
  readonly #strip: (data: Buffer) => Buffer;
  #chunk: Buffer = Buffer.alloc(0);
  #offset = 0;
  #listening = true;

  constructor(attachment: Attachment, stripHigh: boolean, onOutput: (data: Buffer) => void) {
    this.#attachment = attachment;
    this.#inbox = new Inbox(attachment);
    this.#strip = stripHigh ? sevenBit : (data) => data;
    attachment.on('data', (data: Buffer) => {
      onOutput(this.#strip(data));
      if (this.#listening) this.#inbox.add(this.#strip(data));
    });
    for (const event of ['error', 'close']) attachment.on(event, () => this.#inbox.end());
  }

  async read(signal: AbortSignal): Promise<number | undefined> {
    if (this.#offset === this.#chunk.length) {
      this.#chunk = (await this.#inbox.take(signal)) ?? Buffer.alloc(0);
      this.#offset = 0;
    }
    signal.throwIfAborted();
    return this.#chunk.length > 0 ? this.#chunk[this.#offset++] : undefined;
  }

  readAtHand(isLast: (byte: number) => boolean): boolean {
    const chunk = this.#chunk;
    while (this.#offset < chunk.length) if (isLast(chunk[this.#offset++] ?? 0)) return true;
    return false;
  }

  write(bytes: Buffer, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort);
      this.#attachment.write(this.#strip(bytes), (error) => {
        signal.removeEventListener('abort', abort);
        if (error) reject(new ClientError('unreachable', 'the server closed the connection'));
        else resolve();
      });
    });
  }

  /** The server closes only after it has taken the last step's bytes. */
  async detach(): Promise<void> {
    this.#listening = false;
    this.#attachment.resume().end();
    await finished(this.#attachment, { signal: AbortSignal.timeout(DETACH_TIMEOUT_MS) }).catch(
      () => {},
    );
  }
}

async function stateOf(site: Site, name: string): Promise<string | undefined> {
  return (await readStatus(site, 'site', name)).consoles[0]?.state;
}

/** An `ondemand` line starts to open only when we attach. */
async function waitUntilUp(
  site: Site,
  name: string,
  attachment: Attachment,
  timeoutMs: number,
): Promise<void> {
  const deadline = timeoutMs ? performance.now() + timeoutMs : Infinity;
  for (
    let state: string | undefined = attachment.state;
    state !== 'up';
    state = await stateOf(site, name)
  ) {
    if (state === 'down') throw new ClientError('down', 'the console is down');
    if (performance.now() > deadline)
      throw new ClientError('down', 'the console did not come up in time');
    await sleep(STATE_POLL_MS);
  }
}

async function converse(
  site: Site,
  name: string,
  attachment: Attachment,
  options: ScriptOptions,
): Promise<ScriptResult> {
  const { steps, mode, timeoutMs } = options;
  const stream = new ScriptStream(attachment, options.stripHigh, (data) =>
    options.onOutput(name, data),
  );
  await waitUntilUp(site, name, attachment, timeoutMs);
  if (mode !== 'spy' && !attachment.hasSeat) throw new ClientError('refused', attachment.whyNoSeat);
  try {
    const refusals = [SEAT_LOST, ...LINE_DOWN];
    await runChat(stream, steps, { timeoutMs, refusals, signal: new AbortController().signal });
  } catch (error) {
    if (!(error instanceof ChatFailure)) throw error;
    if (error.reason === 'ended') throw new ClientError('unreachable', error.message);
    const seatLost = error.reason === 'refused' && error.message.includes(SEAT_LOST);
    if (seatLost) throw new ClientError('refused', `someone took the seat at ${error.message}`);
    // A stock server does not tell those attached when a line drops.
    const down =
      error.reason === 'refused' || (await stateOf(site, name).catch(() => 'up')) !== 'up';
    if (down) throw new ClientError('down', `the console went down at ${error.message}`);
    return { console: name, result: 'timeout', message: error.message };
  }
  await stream.detach();
  return { console: name, result: 'ok', message: '' };
}

/** The results are in the order of the names. */
export function runScript(
  site: Site,
  names: readonly string[],
  options: ScriptOptions,
): Promise<ScriptResult[]> {
  const lanes: Promise<unknown>[] = [];
  let wrongPassword: ClientError | undefined;
  const attach = (name: string): Promise<Attachment> =>
    wrongPassword
      ? Promise.reject(wrongPassword)
      : attachTo(site, name, { ...options, withoutMessages: true });

  return Promise.all(
    names.map(async (name, index) => {
      const attaching = Promise.resolve(lanes[index % MAX_ATTACHING]).then(() => attach(name));
      lanes[index % MAX_ATTACHING] = attaching.catch((error: unknown) => {
        if (error instanceof ClientError && error.reason === 'password') wrongPassword = error;
      });
      let attachment: Attachment | undefined;
      try {
        attachment = await attaching;
        return await converse(site, name, attachment, options);
      } catch (error) {
        if (!(error instanceof ClientError)) throw error;
        return { console: name, result: error.reason, message: error.message };
      } finally {
        attachment?.destroy();
      }
    }),
  );
}
