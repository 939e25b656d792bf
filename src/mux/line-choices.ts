// What writers have chosen for a console's line. It outlasts them, and a reopening of the line.
import type { SerialSettings } from '../config/console';
import type { WindowSize } from '../os/termios';
import type { Line } from './line';

export class LineChoices {
  /** These stand over the configured settings. */
  serial: Partial<SerialSettings> = {};
  /** The size that the last writer named. */
  window: WindowSize | undefined;

  /** For a line that has just opened. Rejects if its port refuses the settings. */
  async applyTo(line: Line): Promise<void> {
    if (line.isResumed) return;
    this.fitWindow(line, this.window);
    if (Object.keys(this.serial).length > 0) await line.port?.restore(this.serial);
  }

  /** A writer who names no size leaves it as it is. */
  fitWindow(line: Line | undefined, window: WindowSize | undefined): void {
    if (!window) return;
    this.window = window;
    line?.resize?.(window);
  }
}
