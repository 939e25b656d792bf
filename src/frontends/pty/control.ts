// A control device: a link on which the server's owner types comservd's commands.
import { printable } from '../../config/text';
import type { OpenEndpoint } from '../endpoints';
import { Lane } from '../../os/pacing';
import { CommandEditor } from './command-editor';
import type { Interpreter } from './interpreter';
import { LinkedPty } from './linked-pty';
import type { OwnedLink } from './owned-link';

const PROMPT = 'comservd> ';
// A script that only writes must not be held up by replies that it never reads.
const MAX_UNREAD = 4 * 1024 * 1024;

export class ControlDevice implements OpenEndpoint {
  readonly pty: LinkedPty;
  readonly #turns = new Lane(1);
  #editor = new CommandEditor();
  #lineNumber = 0;

  constructor(
    private readonly interpreter: Interpreter,
    link: OwnedLink,
    lost: (error: unknown) => void,
  ) {
    this.pty = new LinkedPty(link, {
      isPrivate: true,
      keepsOutput: () => false,
      changed: () => this.#greet(),
      data: (bytes) => {
        this.pty.setPaused(true);
        void this.#turns.run(() => this.#take(bytes)).finally(() => this.pty.setPaused(false));
      },
      drain() {},
      lost,
    });
  }

  status(): string {
    return `${this.pty.target}, ${this.pty.isOpen ? 'open' : 'not open'}`;
  }

  close(): Promise<void> {
    return this.pty.close();
  }

  #greet(): void {
    this.#editor = new CommandEditor();
    this.#lineNumber = 0;
    this.#send(Buffer.from(PROMPT));
  }

  async #take(bytes: Buffer): Promise<void> {
    let echoed = '';
    const showEcho = (): void => {
      this.#send(Buffer.from(echoed, 'latin1'));
      echoed = '';
    };
    for (const key of bytes.toString('latin1')) {
      const { echo, line } = this.#editor.press(key);
      echoed += echo;
      if (line === undefined) continue;
      showEcho();
      const place = { file: this.pty.path, line: ++this.#lineNumber, column: 1 };
      const reply = await this.interpreter.run(line, place);
      if (reply === 'quit') return this.pty.hangUp();
      this.#send(Buffer.from(reply.map((text) => `${printable(text)}\r\n`).join('') + PROMPT));
    }
    showEcho();
  }

  #send(bytes: Buffer): void {
    if (!this.pty.isOpen || this.pty.unsent > MAX_UNREAD || bytes.length === 0) return;
    // A pty that echoes would hand our replies back as commands, without end.
    this.pty.switchEchoOff();
    this.pty.write(bytes);
  }
}
