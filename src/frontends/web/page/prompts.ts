// Ways to speak to the user outside the terminal: questions, passing notices and a task's output.
import { byId, make, onClick, part, setText } from './dom';

const NOTICE_MS = 8000;
const MOST_NOTICES = 4;
const MOST_TASK_TEXT = 64 * 1024;

const dialog = byId('ask', HTMLDialogElement);

/**
 * Resolves to the choice, or to nothing if the user backs out. The last choice is the drastic one.
 * Cancel has the focus, so a stray Enter does no harm.
 */
export function ask(title: string, text: string, ...choices: readonly string[]): Promise<string> {
  setText(part('ask-title'), title);
  setText(part('ask-text'), text);
  const wayOut = choices.length > 0 ? 'Cancel' : 'Close';
  const buttons = ['', ...choices].map((choice) => {
    const button = make('button', choice === choices.at(-1) ? 'primary' : '', choice || wayOut);
    onClick(button, () => dialog.close(choice));
    return button;
  });
  part('ask-choices').replaceChildren(...buttons);
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener(
      'close',
      () => resolve(choices.find((choice) => choice === dialog.returnValue) ?? ''),
      { once: true },
    ),
  );
}

/** Answers the open question for the user, because events have overtaken it. */
export function settleQuestion(choice: string): void {
  dialog.close(choice);
}

/** It stays until it has been in view for a while. */
export function notify(text: string): void {
  const list = part('notices');
  if (list.lastElementChild?.textContent === text) return;
  const notice = list.appendChild(make('p', '', text));
  if (list.childElementCount > MOST_NOTICES) list.firstElementChild?.remove();
  const fade = (): void => void setTimeout(() => notice.remove(), NOTICE_MS);
  if (document.hidden) document.addEventListener('visibilitychange', fade, { once: true });
  else fade();
}

export class TaskPanel {
  #text = '';
  #drawing = false;

  constructor(onClose: () => void) {
    onClick(part('task-close'), () => {
      part('task').hidden = true;
      onClose();
    });
  }

  start(title: string): void {
    this.#text = '';
    setText(part('task-title'), title);
    setText(part('task-state'), 'running…');
    this.add('');
    part('task').hidden = false;
  }

  add(text: string): void {
    this.#text = (this.#text + text).slice(-MOST_TASK_TEXT);
    if (this.#drawing) return;
    this.#drawing = true;
    requestAnimationFrame(() => {
      this.#drawing = false;
      const output = part('task-output');
      setText(output, this.#text);
      output.scrollTop = output.scrollHeight;
    });
  }

  end(outcome: string): void {
    setText(part('task-state'), outcome);
  }
}
