// comservd's `wait`: the line is dialled when a program writes to the link, not when it opens it.
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';

export class DialOnWrite {
  /** A program has written, and the line has not dropped since. */
  isDialled = false;

  /** `onDrop`: the line has dropped with nothing left to send, so it waits for the next write. */
  constructor(
    private readonly console: Console,
    private readonly consoles: Consoles,
    private readonly path: string,
    private readonly onDrop: () => void,
  ) {}

  /** A reload or a command may change it at any time. */
  get isOn(): boolean {
    return this.console.spec.endpoints.some(
      (one) => one.kind === 'pty' && one.path === this.path && one.wait,
    );
  }

  /** To be called before each write. */
  dial(): void {
    if (this.isDialled || !this.isOn) return;
    void this.console.open();
    this.isDialled = true;
    this.consoles.on('status', this.#noticeDrop);
  }

  stop(): void {
    this.isDialled = false;
    this.consoles.off('status', this.#noticeDrop);
  }

  readonly #noticeDrop = (changed: Console): void => {
    if (changed !== this.console || changed.status !== 'down' || !changed.input.isEmpty) return;
    this.stop();
    if (this.isOn) this.onDrop();
  };
}
