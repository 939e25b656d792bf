// gettytab's `ma`: takes a caller from name and password to a console, as a limited user.
import { Socket } from 'node:net';
import { printable } from '../config/text';
import {
  enrolLeaver,
  packBytes,
  Parcels,
  unpackBytes,
  type Leaver,
  type Packed,
} from '../os/parcels';
import { descriptorOf, stopReading } from '../os/sockets';
import { ServerConnection } from './connection';
import { ClientError } from './failure';
import { LineStream, type HandedLine } from './handed-line';
import { DEFAULT_ESCAPE, shakeHands } from './handshake';

/** Each question rejects on a hang-up, or when no answer comes. */
export interface DialInLine extends HandedLine {
  say(text: string): Promise<void>;
  askName(): Promise<string>;
  askPassword(prompt: string): Promise<string>;
  ask(prompt: string): Promise<string>;
  /** The last answer ended with CR, so an LF that comes next is the rest of that key. */
  endedWithReturn(): boolean;
}

const ANY_CONSOLE = '*';
const LF = 0x0a;
const MAX_TRIES = 3;
// The server is slow on purpose after a wrong password, and PAM may wait for a second factor.
const TIMEOUT_MS = 60_000;

/** By line: the connection to the server, and output that the caller has yet to get. */
const RELAYS = new Parcels<{ fd: number; unsent: string }>('dial-in');

async function expectReply(reply: Promise<string>, start: string): Promise<void> {
  const text = await reply;
  if (!text.startsWith(start)) throw new ClientError('refused', `the server says: ${text}`);
}

class DialIn implements Leaver {
  #connection: ServerConnection | undefined;
  /** Once the caller is attached. */
  #relayed: { readonly connection: ServerConnection; readonly stream: LineStream } | undefined;
  #unsent = '';

  constructor(
    private readonly caller: DialInLine,
    private readonly path: string,
  ) {}

  readonly close = (): void => this.#connection?.close();

  busy(): string | undefined {
    return this.#relayed ? undefined : `a caller on ${this.caller.name} is logging in`;
  }

  stopOutput(): void {
    if (!this.#relayed) return;
    const { connection, stream } = this.#relayed;
    stopReading(connection.socket);
    this.#unsent = packBytes(Buffer.concat([stream.channel.abandon(), connection.takeUnread()]));
  }

  pack(): Packed[] {
    const fd = this.#relayed ? descriptorOf(this.#relayed.connection.socket) : -1;
    return fd < 0
      ? []
      : [RELAYS.pack(this.caller.name, { fd, unsent: this.#unsent }, { fds: [fd] })];
  }

  async run(wanted: string): Promise<void> {
    const resumed = RELAYS.take(this.caller.name);
    if (resumed) {
      const socket = new Socket({ fd: resumed.fd });
      this.#connection = new ServerConnection(
        { path: this.path },
        { timeoutMs: TIMEOUT_MS },
        socket,
      );
      this.#connection.putBack(unpackBytes(resumed.unsent));
      return this.#relay(this.#connection);
    }
    const login = await this.#logIn();
    if (!login) return this.caller.log('warning', `hanging up after ${MAX_TRIES} failed logins`);
    const { connection, user } = login;
    const name = wanted === ANY_CONSOLE ? await this.#choose(connection) : wanted;
    if (name === undefined) return;
    const granted = await connection.ask(`call ${name}`);
    if (!granted.startsWith('[')) {
      const reason = granted.startsWith('@') ? `${name} is on another server` : granted;
      this.caller.log('warning', `${user} was not attached: ${reason}`);
      return this.caller.say(`${printable(reason)}\n`);
    }
    const welcome = await shakeHands(connection, granted, {
      mode: 'attach',
      escape: DEFAULT_ESCAPE,
    });
    this.caller.log('info', `${user} is attached to console ${name}`);
    const lines = [
      welcome.stateNotice,
      `[${printable(name)}: enter \`^Ec?' for help, \`^Ec.' to hang up]`,
      welcome.motdNotice,
      welcome.seatNotice,
    ];
    await this.caller.say(`${lines.filter(Boolean).join('\n')}\n`);
    await this.#relay(connection);
  }

  async #logIn(): Promise<{ connection: ServerConnection; user: string } | undefined> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const user = await this.caller.askName();
      const password = await this.caller.askPassword('Password: ');
      const connection = await this.#prove(user, password);
      if (connection) return { connection, user };
      await this.caller.say('Login incorrect\n');
    }
    return undefined;
  }

  async #prove(user: string, password: string): Promise<ServerConnection | undefined> {
    this.close();
    this.caller.signal.throwIfAborted();
    if (!user.trim() || /[\r\n\0]/.test(user + password)) return undefined;
    const connection = new ServerConnection({ path: this.path }, { timeoutMs: TIMEOUT_MS });
    this.#connection = connection;
    await expectReply(connection.readLine(), 'ok');
    // From here on the server forgets that it is root who calls.
    await expectReply(connection.ask(`dialin ${this.caller.name}`), 'ok');
    await expectReply(connection.ask(`login ${user}`), 'passwd?');
    connection.sendLine(password, '(password)');
    return (await connection.readLine()) === 'ok' ? connection : undefined;
  }

  async #choose(connection: ServerConnection): Promise<string | undefined> {
    const names: string[] = [];
    let menu = '\n';
    for (let line = await connection.ask('consoles'); line; line = await connection.readLine()) {
      const [, right, state, name] = /^(r[wo]) (\w+) (.*)/.exec(line) ?? [];
      if (name === undefined) throw new ClientError('refused', `the server says: ${line}`);
      const remarks = [right === 'ro' && 'watch only', state === 'down' && 'down'].filter(Boolean);
      const number = String(names.push(name)).padStart(3);
      menu += `${number}  ${name}${remarks.length > 0 ? ` (${remarks.join(', ')})` : ''}\n`;
    }
    await this.caller.say(
      names.length > 0 ? `${menu}\n` : 'There is no console that you may use.\n',
    );
    for (let tries = 0; tries < MAX_TRIES && names.length > 0; tries++) {
      const answer = (await this.caller.ask('Console (number or name): ')).toLowerCase();
      const byNumber = /^\d+$/.test(answer) ? names[Number(answer) - 1] : undefined;
      const choice = byNumber ?? names.find((name) => name.toLowerCase() === answer);
      if (choice !== undefined) return choice;
      await this.caller.say('That is not on the list.\n');
    }
    return undefined;
  }

  /** Until the server or the line ends. */
  async #relay(connection: ServerConnection): Promise<void> {
    // Passed on, it would enter whatever stands typed on the console.
    let lineFeedDue = this.caller.endedWithReturn();
    const stream: LineStream = new LineStream(this.caller, (read) => {
      const bytes = read.subarray(lineFeedDue && read[0] === LF ? 1 : 0);
      lineFeedDue = false;
      stream.channel.pause();
      void connection.write(Buffer.from(bytes)).then(() => stream.channel.resume());
    });
    this.#relayed = { connection, stream };
    try {
      for (let frame; (frame = await connection.read(stream.over)) && !stream.over.aborted;) {
        if (Buffer.isBuffer(frame)) await stream.write(frame, stream.over);
      }
    } finally {
      stream.channel.stop();
    }
  }
}

/** `console` may be `*`, for a menu. Resolves when the getty should hang up. */
export async function dialIn(caller: DialInLine, console: string, socket: string): Promise<void> {
  const call = new DialIn(caller, socket);
  caller.signal.addEventListener('abort', call.close);
  const withdraw = enrolLeaver(call);
  try {
    await call.run(console);
  } catch (error) {
    if (!(error instanceof ClientError) || caller.signal.aborted) throw error;
    caller.log('error', `cannot take the caller to the console server: ${error.message}`);
    await caller.say('The console server is not available. Try again later.\n');
  } finally {
    withdraw();
    caller.signal.removeEventListener('abort', call.close);
    call.close();
  }
}
