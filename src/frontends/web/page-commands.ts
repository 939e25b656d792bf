// What a page may ask of its console, besides typing.
import { describeSystemError } from '../../config/diagnostic';
import { parsePortRequest } from '../../config/serial';
import { who } from '../../access/caller';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { controlPort, setWindow } from '../../mux/port-controls';
import type { Screens } from '../../records/screen';
import type { JsonFields } from './exchange';
import type { StreamEvent } from './messages';
import { taskTitle } from './page-notices';

// A paste's progress is looked at often enough not to slow a fast line, and told less often.
const INPUT_PROGRESS = { lookEveryMs: 10, tellEvery: 20 };

export const PASTE_STOPPED = 'the paste was stopped';

const TASK_REFUSALS = {
  denied: 'Take the seat to run a task.',
  undefined: 'This console has no such task.',
  busy: 'Another task is still running.',
  failed: "The task did not start: the server's log says why.",
};

export class PageCommands {
  #inputTimer: NodeJS.Timeout | undefined;
  #isAtPort = false;

  constructor(
    private readonly attachment: Attachment<Console>,
    private readonly screens: Screens,
    private readonly tell: (event: StreamEvent) => void,
  ) {}

  /** False if it is none that a page sends. */
  obey({ type, id, rows, columns, request }: JsonFields): boolean {
    const { attachment } = this;
    if (type === 'take' || type === 'force') this.#takeSeat(type === 'force');
    else if (type === 'release') attachment.releaseSeat();
    else if (type === 'task' && typeof id === 'string') void this.#startTask(id);
    else if (type === 'window')
      setWindow(attachment, { rows: Number(rows), columns: Number(columns) });
    else if (type === 'port') void this.#controlPort(request);
    else if (type === 'follow input') this.#followInput();
    else if (type === 'cancel input') this.#cancelInput();
    else if (type === 'reset') this.#resetModes();
    else return false;
    return true;
  }

  /** A paste does not go on without its page. */
  close(): void {
    if (this.#inputTimer) this.#cancelInput();
  }

  /** What the writer has mended in their own terminal is mended for those who come later. */
  #resetModes(): void {
    if (this.attachment.isWriter) this.screens.resetModes(this.attachment.console);
  }

  #takeSeat(force: boolean): void {
    const result = this.attachment.takeSeat(force);
    if (result.outcome === 'occupied') this.tell({ type: 'occupied', by: who(result.other) });
  }

  async #startTask(id: string): Promise<void> {
    const { tasks, spec } = this.attachment.console;
    const result = await tasks.start(id, this.attachment);
    if (result !== 'started') this.tell({ type: 'notice', text: TASK_REFUSALS[result] });
    else this.tell({ type: 'task started', text: taskTitle(spec.tasks.get(id)) });
  }

  async #controlPort(request: unknown): Promise<void> {
    if (this.#isAtPort)
      return this.tell({ type: 'port', text: 'the last change is still under way' });
    this.#isAtPort = true;
    try {
      this.tell({
        type: 'port',
        text: await controlPort(this.attachment, parsePortRequest(request)),
      });
    } catch (error) {
      this.tell({ type: 'port', text: describeSystemError(error) });
    } finally {
      this.#isAtPort = false;
    }
  }

  #followInput(): void {
    let looks = 0;
    this.#stopFollowing();
    this.#inputTimer = setInterval(() => {
      const waiting = this.attachment.waitingInput;
      if (waiting === 0) this.#stopFollowing();
      if (waiting === 0 || looks++ % INPUT_PROGRESS.tellEvery === 0)
        this.tell({ type: 'input', waiting });
    }, INPUT_PROGRESS.lookEveryMs);
  }

  #stopFollowing(): void {
    clearInterval(this.#inputTimer);
    this.#inputTimer = undefined;
  }

  #cancelInput(): void {
    this.#stopFollowing();
    this.attachment.cancelInput(PASTE_STOPPED);
  }
}
