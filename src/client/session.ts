// A person at a console: keys go to the server, which reads the escapes, and output to the screen.
import { terminalString } from '../config/conserver/client';
import type { TerminalValues } from '../config/conserver/client-keywords';
import { printable } from '../config/text';
import type { FrameCommand } from '../wire/conserver/framing';
import type { Connection } from './connection';
import { ClientError } from './failure';
import { shakeHands, type HandshakeOptions } from './handshake';
import type { Keyboard } from './keyboard';
import { sevenBit, type Screen } from './screen';
import type { Site } from './masters';

export interface SessionOptions extends HandshakeOptions {
  readonly user: string;
  readonly stripHigh: boolean;
  readonly terminal: TerminalValues;
  /** The user has no shell here: no local command, no suspending, and the end of input detaches. */
  readonly confined: boolean;
}

interface Attached {
  readonly name: string;
  readonly connection: Connection;
}

interface Ends {
  keys(keys: Buffer): Promise<void> | void;
  output(data: Buffer): Promise<void>;
}

// The server's last words when the user asked to leave.
const FAREWELL = 'disconnect]\r\n';
// After a prompt or a suspension the server drops one byte, and takes it as the sign to go on.
const RESUME = Buffer.from('\n');

/** As `cat -v` shows them, which is also how -e takes them. */
function showKeys(keys: Buffer): string {
  const show = (key: number): string => {
    if (key > 0x7f) return `M-${show(key & 0x7f)}`;
    return key < 0x20 || key === 0x7f
      ? `^${String.fromCharCode(key ^ 0x40)}`
      : String.fromCharCode(key);
  };
  return [...keys].map(show).join('');
}

export class Session {
  readonly #site: Site;
  readonly #keyboard: Keyboard;
  readonly #screen: Screen;
  readonly #options: SessionOptions;
  #tail = '';
  #inputEnded = false;

  constructor(site: Site, keyboard: Keyboard, screen: Screen, options: SessionOptions) {
    this.#site = site;
    this.#keyboard = keyboard;
    this.#screen = screen;
    this.#options = options;
  }

  /** Returns when the user leaves; throws if the session ends in any other way. */
  async run(name: string): Promise<void> {
    const { connection, reply } = await this.#site.call(name);
    let current: Attached = { name, connection };
    try {
      await this.#keyboard.whileRaw(async () => {
        await this.#greet(current, reply);
        this.#keyboard.onFatalSignal = () => this.#announce('detach', current);
        try {
          for (let command; (command = await this.#converse(current.connection));) {
            if (command === 'goto') current = await this.#goto(current);
            else if (command === 'exec') await this.#exec(current.connection);
            else if (command === 'suspend') await this.#suspend(current.connection);
          }
        } finally {
          this.#announce('detach', current);
        }
      });
      const left = this.#tail.endsWith(FAREWELL) || (this.#inputEnded && this.#options.confined);
      if (!left) throw current.connection.endReason();
    } finally {
      current.connection.close();
    }
  }

  #announce(when: 'attach' | 'detach', { name }: Attached): void {
    const { terminal, user } = this.#options;
    this.#screen.say(terminalString(terminal, when, { user, console: name }));
  }

  async #greet(attached: Attached, reply: string, leaving?: Attached): Promise<void> {
    const { connection } = attached;
    const { escape } = this.#options;
    const { stateNotice, motdNotice, seatNotice } = await shakeHands(
      connection,
      reply,
      this.#options,
    );
    if (leaving) this.#announce('detach', leaving);
    const help = `[Enter \`${showKeys(escape)}?' for help]`;
    for (const line of [stateNotice, help, motdNotice, seatNotice]) {
      if (line) this.#screen.say(`${line.replace(/\n/g, '\r\n')}\r\n`);
    }
    this.#announce('attach', attached);
  }

  #converse(connection: Connection): Promise<FrameCommand | undefined> {
    return this.#relay(connection, {
      keys: (keys) => connection.write(keys),
      output: (data) => this.#screen.show(data),
    });
  }

  /** Copies both ways until the server sends a command or closes, or `stop` is aborted. */
  async #relay(
    connection: Connection,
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
      if (this.#keyboard.isTerminal || this.#options.confined) connection.close();
    };
    void type();
    try {
      for (let frame; (frame = await connection.read(signal));) {
        if (typeof frame === 'string') return frame;
        if (!Buffer.isBuffer(frame)) continue;
        this.#tail = (
          this.#tail + frame.toString('latin1', Math.max(0, frame.length - FAREWELL.length))
        ).slice(-FAREWELL.length);
        await ends.output(strip(frame));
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
    let connection: Connection | undefined;
    try {
      if (name) {
        const call = await this.#site.call(name);
        connection = call.connection;
        await this.#greet({ name, connection }, call.reply, current);
        current.connection.close();
        return { name, connection };
      }
    } catch (error) {
      connection?.close();
      if (!(error instanceof ClientError)) throw error;
      this.#screen.say(`${error.message}\r\n`);
    }
    this.#screen.say(`[returning to \`${printable(current.name)}'`);
    await current.connection.write(RESUME);
    return current;
  }

  async #suspend(connection: Connection): Promise<void> {
    if (this.#options.confined) {
      this.#screen.say('suspending is not possible here');
      return connection.write(RESUME);
    }
    await this.#screen.show(Buffer.from('stop]\r\n'));
    this.#keyboard.suspend();
    this.#screen.say('[press any character to continue');
  }

  async #exec(connection: Connection): Promise<void> {
    if (this.#options.confined) this.#screen.say('local commands are not possible here]\r\n');
    const text = this.#options.confined ? '' : await this.#prompt('exec: ');
    if (!text) return connection.sendCommand('abort');

    connection.sendCommand('exec');
    let reply;
    while (!/\[r[wo]\]$/.test((reply = await connection.readLine())))
      this.#screen.say(`${reply}\r\n`);
    if (reply.endsWith('[ro]'))
      this.#screen.say('[local command not run: you no longer have the seat]\r\n');
    else await this.#runLocally(text, connection);
    connection.sendCommand('abort');
  }

  async #runLocally(text: string, connection: Connection): Promise<void> {
    const { LocalCommand } = await import('./local-command');
    const command = new LocalCommand(text, connection, this.#screen);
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
        const frame = await this.#relay(connection, ends, stop);
        if (frame === undefined) return;
        if (frame === 'abort') command.signal('SIGHUP');
      }
    } finally {
      command.abandon();
      this.#keyboard.onFatalSignal = onFatalSignal;
    }
  }
}
