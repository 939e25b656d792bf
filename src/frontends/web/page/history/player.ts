// Plays a stretch of the history in a terminal, at the pace at which it came.
import { CANCEL } from '../../../../config/terminal';
import { byId, onClick, part, setText } from '../dom';
import { Sizing } from '../sizing';
import { openTerminal } from '../terminal';
import { dayAndTime } from '../words';
import { fetchRecording, type RecordedFrame } from './recording';

const TICK_MS = 30;
const STEP_MS = 5000;

export class Player {
  readonly #dialog = byId('player', HTMLDialogElement);
  readonly #seek = byId('player-seek', HTMLInputElement);
  readonly #speed = byId('player-speed', HTMLSelectElement);
  readonly #terminal;
  readonly #sizing;
  #frames: readonly RecordedFrame[] = [];
  /** How many of them are on the screen. */
  #shown = 0;
  #offset = 0;
  #timer: number | undefined;
  #isDrawing = false;

  constructor() {
    // A terminal measures its type as it opens, so it has to be in view.
    this.#dialog.showModal();
    this.#terminal = openTerminal(part('player-terminal'));
    this.#terminal.attachCustomKeyEventHandler(() => false);
    this.#sizing = new Sizing(this.#terminal, part('player-screen'));
    onClick(part('player-play'), () => this.#toggle());
    onClick(part('player-close'), () => this.#dialog.close());
    this.#dialog.addEventListener('close', () => this.#pause());
    this.#dialog.addEventListener('keydown', (event) => this.#press(event));
    this.#seek.addEventListener('input', () => this.#moveTo(this.#seek.valueAsNumber));
  }

  /** `path` gives an asciicast. */
  async play(path: string): Promise<void> {
    if (!this.#dialog.open) this.#dialog.showModal();
    this.#load([], 'Loading…');
    try {
      const { frames, isCut } = await fetchRecording(path);
      const cut = isCut ? 'Only the start of this stretch fits in a replay. ' : '';
      const remark = `${cut}Long pauses are cut short.`;
      this.#load(frames, frames.length > 0 ? remark : 'Nothing was printed in this stretch.');
    } catch (error) {
      this.#load([], error instanceof Error ? error.message : String(error));
    }
    if (this.#dialog.open && this.#frames.length > 0) this.#toggle();
  }

  get #length(): number {
    return this.#frames.at(-1)?.offset ?? 0;
  }

  #load(frames: readonly RecordedFrame[], remark: string): void {
    this.#pause();
    this.#frames = frames;
    // More than there are, so that the screen is wiped.
    this.#shown = Infinity;
    this.#seek.max = String(Math.ceil(this.#length));
    setText(part('player-remark'), remark);
    this.#moveTo(0);
  }

  #toggle(): void {
    if (this.#timer !== undefined) return this.#pause();
    if (this.#offset >= this.#length) this.#moveTo(0);
    let last = performance.now();
    this.#timer = setInterval(() => {
      const now = performance.now();
      this.#moveTo(this.#offset + (now - last) * Number(this.#speed.value));
      last = now;
      if (this.#offset >= this.#length) this.#pause();
    }, TICK_MS);
    setText(part('player-play'), 'Pause');
  }

  #pause(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    setText(part('player-play'), 'Play');
  }

  #press(event: KeyboardEvent): void {
    if (event.target === this.#speed) return;
    if (event.key === 'ArrowLeft') this.#moveTo(this.#offset - STEP_MS);
    else if (event.key === 'ArrowRight') this.#moveTo(this.#offset + STEP_MS);
    else if (event.key === ' ' && !(event.target instanceof HTMLButtonElement)) this.#toggle();
    else return;
    event.preventDefault();
  }

  #moveTo(offset: number): void {
    this.#offset = Math.max(0, Math.min(this.#length, offset));
    this.#seek.valueAsNumber = Math.ceil(this.#offset);
    this.#draw();
  }

  /** One write at a time, so that dragging the slider piles nothing up. */
  #draw(): void {
    if (this.#isDrawing) return;
    const frames = this.#frames;
    const offset = this.#offset;
    let text = '';
    if (this.#shown > 0 && (frames[this.#shown - 1]?.offset ?? Infinity) > offset) {
      this.#terminal.reset();
      this.#sizing.forgetDrawing();
      [this.#shown, text] = [0, CANCEL];
    }
    for (let frame; (frame = frames[this.#shown]) && frame.offset <= offset; this.#shown++)
      text += frame.text;
    const last = frames[this.#shown - 1];
    const clock = last ? dayAndTime(last.time + offset - last.offset) : '';
    setText(part('player-clock'), clock);
    this.#seek.ariaValueText = clock;
    this.#isDrawing = true;
    this.#terminal.write(text, () => {
      this.#isDrawing = false;
      if (offset !== this.#offset || frames !== this.#frames) this.#draw();
    });
  }
}
