// A console's notices in the page's words.
import type { TaskSpec } from '../../config/console';
import { printable } from '../../config/text';
import { who } from '../../access/caller';
import type { Notice } from '../../mux/viewer';

export const taskTitle = (task: TaskSpec | undefined): string =>
  printable(task?.description || 'Task');

/** Nothing for the notices whose news the status carries. */
export function wordsFor(notice: Notice): string | undefined {
  switch (notice.type) {
    case 'message':
      return `${who(notice.from)}: ${notice.text}`;
    case 'break':
      return `${who(notice.by)} sent a break.`;
    case 'bumped':
      return `${who(notice.by)} took the seat from you.`;
    case 'seated':
      return 'The seat came free: you are typing now.';
    case 'right changed':
      return notice.right === 'write' ? 'You may now take the seat.' : 'You may now only watch.';
    case 'reset':
      return 'The console was reconfigured.';
    case 'port':
      return `${who(notice.by)} ${notice.text}.`;
    case 'held':
      return 'Flow control is holding back what you type.';
    case 'unheard':
      return `What ${who(notice.caller)} sends is dropped while you have the seat.`;
    default:
      return undefined;
  }
}
