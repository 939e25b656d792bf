// `gettyclass`: a device whose modes and modem chat come from a gettytab class.
import type { Log } from '../getty/line';
import { NoCall, prepareLine } from '../getty/modem';
import { ServedClasses } from '../getty/served-classes';
import type { LineContext } from '../mux/line';
import { getModemLines } from '../os/termios';

/** Resolves once the line is ready for data, which with a modem is when a call has been answered. */
export async function applyClass(fd: number, name: string, context: LineContext): Promise<void> {
  const log: Log = (_, message) => context.log(message);
  const table = new ServedClasses(context.settings.gettytab, log);
  for (;;) {
    await table.refresh();
    const entry = table.classes(name);
    const waitsForCarrier = entry.name === name;
    if (entry.answerChat?.length) context.waiting('waiting for a call');
    else if (waitsForCarrier && !entry.noCarrier && getModemLines(fd)?.dcd === false)
      context.waiting('waiting for carrier');
    try {
      return await prepareLine(fd, entry, { signal: context.signal, log, waitsForCarrier });
    } catch (error) {
      // `rt` has run out, which only asks for the modem to be set up afresh.
      if (!(error instanceof NoCall)) throw error;
    }
  }
}
