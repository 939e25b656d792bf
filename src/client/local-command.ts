// `^Ec|`: a command on the user's own machine that reads the console's output and types its input.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { describeSystemError } from '../config/diagnostic';
import type { ServerConnection } from './connection';
import type { UserScreen } from './screen';

const KEYS = { hangUp: 0x03, kill: 0x1c, toggle: 0x6f };

const HELP = '[local command running: ^C hangs it up, ^\\ kills it, o shows or hides the data]\r\n';

export class LocalCommand {
  /** Settles once the command has ended and all that it wrote is on its way. */
  readonly finished: Promise<void>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #screen: UserScreen;
  #showsData = true;

  constructor(command: string, connection: ServerConnection, screen: UserScreen) {
    this.#screen = screen;
    // In a group of its own, so that a signal reaches the whole pipeline.
    const child = (this.#child = spawn('/bin/sh', ['-ce', command], { detached: true }));
    screen.say(`[local command running - pid ${child.pid ?? 0}]\r\n`);
    child.stdin.on('error', () => {});
    child.stderr.on('data', (text: Buffer) =>
      screen.say(Buffer.from(text.toString('latin1').replace(/\r?\n/g, '\r\n'), 'latin1')),
    );
    child.stdout.on('data', (data: Buffer) => {
      child.stdout.pause();
      void connection.write(data).then(() => child.stdout.resume());
    });
    child.on('error', (error) =>
      screen.say(`[local command failed: ${describeSystemError(error)}]\r\n`),
    );
    this.finished = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        const how = signal ? `, by ${signal}` : code ? `, with status ${code}` : '';
        screen.say(`[local command terminated - pid ${child.pid ?? 0}${how}]\r\n`);
        resolve();
      });
    });
  }

  /** Takes the console's output. */
  async feed(data: Buffer): Promise<void> {
    if (this.#showsData) await this.#screen.show(data);
    await new Promise((resolve) => this.#child.stdin.write(data, resolve));
  }

  /** Takes what the user types meanwhile, none of which reaches the console. */
  press(keys: Buffer): void {
    for (const key of keys) {
      if (key === KEYS.hangUp) this.signal('SIGHUP');
      else if (key === KEYS.kill) this.signal('SIGKILL');
      else if (key === KEYS.toggle) {
        this.#showsData = !this.#showsData;
        this.#screen.say(`[local command data ${this.#showsData ? 'on' : 'off'}]\r\n`);
      } else if (key === 0x0d || key === 0x3f) this.#screen.say(HELP);
    }
  }

  signal(name: NodeJS.Signals): void {
    const { pid, stdout } = this.#child;
    try {
      if (pid !== undefined && !stdout.closed) process.kill(-pid, name);
      else this.#child.kill(name);
    } catch {
      // It has ended already.
    }
  }

  /** For when the connection is over: the command is told, and not waited for. */
  abandon(): void {
    this.signal('SIGHUP');
    for (const stream of [this.#child.stdin, this.#child.stdout, this.#child.stderr])
      stream.destroy();
    this.#child.unref();
  }
}
