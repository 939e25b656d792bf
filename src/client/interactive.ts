// A person at a console: keys go to the server, which reads the escapes, and output to the screen.
import { randomUUID } from 'node:crypto';
import { terminalString } from '../config/conserver/client';
import type { TerminalValues } from '../config/conserver/client-keywords';
import { printable } from '../config/text';
import type { FrameCommand } from '../wire/conserver/framing';
import { inCaretNotation } from '../wire/conserver/keys';
import { ClientError } from './failure';
import type { Feed } from './feed';
import type { HandshakeOptions } from './handshake';
import { join, type Called, type Joined } from './join';
import type { Keyboard } from './keyboard';
import { sevenBit, type UserScreen } from './screen';
import type { Masters } from './masters';
import { untilBack } from './reconnect';
import { Standing } from './standing';

export interface InteractiveOptions extends HandshakeOptions {
  readonly user: string;
  readonly stripHigh: boolean;
  readonly terminal: TerminalValues;
  /** The user has no shell here: no local command, no suspending, and the end of input detaches. */
  readonly confined: boolean;
  /** At a terminal, wait for a server that has gone, and go on where the session stopped. */
  readonly reconnects?: boolean;
}

interface Attached extends Joined {
  readonly name: string;
}

interface Ends {
  keys(keys: Buffer): Promise<void> | void;
  output(data: Buffer): Promise<void>;
}

// After a prompt or a suspension the server drops one byte, and takes it as the sign to go on.
const RESUME = Buffer.from('\n');

/** In the form that -e takes. */
const showKeys = (keys: Buffer): string => [...keys].map((key) => inCaretNotation(key)).join('');

export class InteractiveClient {
  readonly #masters: Masters;
  readonly #keyboard: Keyboard;
  readonly #screen: UserScreen;
  readonly #options: InteractiveOptions;
  readonly #standing = new Standing();
  readonly #ticket = randomUUID();
  #size: { readonly rows: number; readonly columns: number } | undefined;
  #inputEnded = false;

  constructor(
    masters: Masters,
    keyboard: Keyboard,
    screen: UserScreen,
    options: InteractiveOptions,
  ) {
    this.#masters = masters;
    this.#keyboard = keyboard;
    this.#screen = screen;
    this.#options = options;
  }

  /** Returns when the user leaves; throws if the session ends in any other way. */
  async run(name: string): Promise<void> {
    const call = await this.#masters.call(name);
    await this.#keyboard.whileRaw(async () => {
      let current = await this.#attach(name, call);
      this.#greet(current);
      this.#keyboard.onFatalSignal = () => this.#leave(current);
      const unwatch = this.#screen.watchSize((size) => {
        this.#size = size;
        this.#tellSize(current.feed);
      });
      try {
        for (let next: Attached | undefined = current; next; next = await this.#serve(current))
          current = next;
      } finally {
        unwatch();
        this.#leave(current);
        current.feed.connection.close();
      }
    });
  }

  get #reconnects(): boolean {
    return (
      this.#options.reconnects === true && this.#keyboard.isTerminal && this.#screen.isTerminal
    );
  }

  /** Runs up to the server's next command or the end of the connection, and gives what to go on with. */
  async #serve(current: Attached): Promise<Attached | undefined> {
    const { feed } = current;
    const command = await this.#relay(feed, {
      keys: (keys) => feed.connection.write(keys),
      output: (data) => this.#screen.show(data),
    });
    if (command === undefined) return this.#afterEnd(current);
    if (command === 'goto') return this.#goto(current);
    if (command === 'exec') await this.#exec(feed);
    if (command === 'suspend') await this.#suspend(feed);
    return current;
  }

  async #afterEnd({ name, feed }: Attached): Promise<Attached | undefined> {
    const { confined, escape } = this.#options;
    const standing = this.#standing;
    if (standing.hasLeft || (this.#inputEnded && confined)) return undefined;
    const lost = feed.connection.endReason();
    if (!this.#reconnects || this.#inputEnded || standing.isSentAway) throw lost;

    feed.connection.close();
    this.#screen.say(
      `\r\n[-- ${lost.message}; waiting to reconnect, ${showKeys(escape)}. leaves --]\r\n`,
    );
    const { position: from, epoch } = feed.place ?? {};
    const mode = standing.wantsSeat ? 'attach' : 'spy';
    const again = { mode, follow: { from, epoch }, replay: undefined, mustBeUp: false } as const;
    const attempt = async (): Promise<Attached> =>
      this.#attach(name, await this.#masters.call(name), again);
    const result = await untilBack(attempt, this.#keyboard, escape);
    if (result.outcome === 'interrupted') throw lost;
    if (result.outcome !== 'back') return undefined;

    const { stateNotice, seatNotice, writable, place } = result.value.welcome;
    const news = ['reconnected'];
    if (result.droppedKeys > 0) news.push('what you typed meanwhile was not sent');
    if (!place || !feed.place) news.push(`${showKeys(escape)}r replays what you may have missed`);
    this.#sayLines(
      `[-- ${news.join('; ')} --]`,
      stateNotice,
      mode === 'spy' || writable ? '' : seatNotice,
    );
    return result.value;
  }

  async #attach(
    name: string,
    called: Called,
    changes: Partial<HandshakeOptions> = {},
  ): Promise<Attached> {
    const options = { ...this.#options, follow: {}, ticket: this.#ticket, ...changes };
    const { feed, welcome } = await join(called, options);
    this.#standing.begin(options.mode !== 'spy');
    this.#tellSize(feed);
    if (this.#reconnects) await feed.connection.endIfVanished();
    return { name, feed, welcome };
  }

  #tellSize({ connection, place }: Feed): void {
    if (place && this.#size) connection.sendMessage({ type: 'window', ...this.#size });
  }

  #sayLines(...lines: readonly string[]): void {
    for (const line of lines) if (line) this.#screen.say(`${line.replace(/\n/g, '\r\n')}\r\n`);
  }

  #announce(when: 'attach' | 'detach', { name }: Attached): void {
    const { terminal, user } = this.#options;
    this.#screen.say(terminalString(terminal, when, { user, console: name }));
  }

  #greet(attached: Attached): void {
    const { stateNotice, motdNotice, seatNotice } = attached.welcome;
    const help = `[Enter \`${showKeys(this.#options.escape)}?' for help]`;
    this.#sayLines(stateNotice, help, motdNotice, seatNotice);
    this.#announce('attach', attached);
  }

  #leave(attached: Attached): void {
    this.#screen.restore();
    this.#announce('detach', attached);
  }

  /** Copies both ways until the server sends a command or closes, or `stop` is aborted. */
  async #relay(
    feed: Feed,
    ends: Ends,
    stop = new AbortController(),
  ): Promise<FrameCommand | undefined> {
    const { signal } = stop;
    const strip = (data: Buffer): Buffer => (this.#options.stripHigh ? sevenBit(data) : data);
    const type = async (): Promise<void> => {
      for (let keys; (keys = await this.#keyboard.read(signal));) await ends.keys(strip(keys));
      if (signal.aborted) return;
      this.#inputEnded = true;
      // Watching goes on after the end of a pipe, but not once the user's terminal is gone.
      if (this.#keyboard.isTerminal || this.#options.confined) feed.connection.close();
    };
    void type();
    try {
      for (let piece; (piece = await feed.read(signal));) {
        if (typeof piece === 'string') return piece;
        this.#standing.note(piece);
        await ends.output(piece.data);
      }
      return undefined;
    } finally {
      stop.abort();
    }
  }

  /** The server has opened the bracket. */
  async #prompt(label: string): Promise<string> {
    this.#screen.say(label);
    const answer = await this.#keyboard.readLine(this.#screen.say);
    this.#screen.say(']\r\n');
    return answer?.trim() ?? '';
  }

  async #goto(current: Attached): Promise<Attached> {
    const name = await this.#prompt('console: ');
    try {
      if (name) {
        const next = await this.#attach(name, await this.#masters.call(name));
        this.#leave(current);
        this.#greet(next);
        current.feed.connection.close();
        return next;
      }
    } catch (error) {
      if (!(error instanceof ClientError)) throw error;
      this.#screen.say(`${error.message}\r\n`);
    }
    this.#screen.say(`[returning to \`${printable(current.name)}'`);
    await current.feed.connection.write(RESUME);
    return current;
  }

  async #suspend({ connection }: Feed): Promise<void> {
    if (this.#options.confined) {
      this.#screen.say('suspending is not possible here');
      return connection.write(RESUME);
    }
    await this.#screen.show(Buffer.from('stop]\r\n'));
    this.#screen.lend(() => this.#keyboard.suspend());
    this.#screen.say('[press any character to continue');
  }

  async #exec(feed: Feed): Promise<void> {
    const { connection } = feed;
    if (this.#options.confined) this.#screen.say('local commands are not possible here]\r\n');
    const text = this.#options.confined ? '' : await this.#prompt('exec: ');
    if (!text) return connection.sendCommand('abort');

    connection.sendCommand('exec');
    let reply;
    while (!/\[r[wo]\]$/.test((reply = await feed.readLine()))) this.#screen.say(`${reply}\r\n`);
    if (reply.endsWith('[ro]'))
      this.#screen.say('[local command not run: you no longer have the seat]\r\n');
    else await this.#runLocally(text, feed);
    connection.sendCommand('abort');
  }

  async #runLocally(text: string, feed: Feed): Promise<void> {
    const { LocalCommand } = await import('./local-command');
    const command = new LocalCommand(text, feed.connection, this.#screen);
    const ends: Ends = {
      keys: (keys) => command.press(keys),
      output: (data) => command.feed(data),
    };
    const onFatalSignal = this.#keyboard.onFatalSignal;
    this.#keyboard.onFatalSignal = () => {
      command.abandon();
      onFatalSignal?.();
    };
    try {
      for (;;) {
        const stop = new AbortController();
        void command.finished.then(() => stop.abort());
        const frame = await this.#relay(feed, ends, stop);
        if (frame === undefined) return;
        if (frame === 'abort') command.signal('SIGHUP');
      }
    } finally {
      command.abandon();
      this.#keyboard.onFatalSignal = onFatalSignal;
    }
  }
}
