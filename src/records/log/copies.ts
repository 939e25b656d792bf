// Copies consoles' lines, under their names, to the unified log and, when unloved, to the server's.
import type { Console } from '../../mux/console';
import type { Closable, RecordContext } from '../context';
import type { LogFile } from './file';
import { LineGatherer } from './formats';
import { enrolLeaver } from '../../os/parcels';

export function startLogCopies(site: RecordContext): Closable {
  const following = new Map<Console, () => void>();
  let unified: LogFile | undefined;

  const follow = (console: Console): (() => void) => {
    const lines = new LineGatherer((line) => {
      const hasWriter = console.seat.writers.length > 0;
      const named = Buffer.concat([Buffer.from(`${console.name}${hasWriter ? '*' : ''}: `), line]);
      unified?.append(named);
      if (console.spec.unloved && !hasWriter) site.print(named);
    });
    const untap = console.stream.tap((bytes) => console.stream.isRecording && lines.push(bytes));
    return () => {
      untap();
      lines.flush();
    };
  };

  const update = (path: string | undefined, consoles: readonly Console[]): void => {
    const wanted = new Set(consoles.filter(({ spec }) => path !== undefined || spec.unloved));
    for (const [console, stop] of following) {
      if (wanted.has(console)) continue;
      stop();
      following.delete(console);
    }
    for (const console of wanted)
      if (!following.has(console)) following.set(console, follow(console));
    const previous = unified;
    const options = { mode: 0o644, maxBytes: 0, marksCrash: true };
    unified = path === undefined ? undefined : site.logFiles.acquire({ path, ...options });
    if (previous) site.logFiles.release(previous);
  };

  const refresh = (): void => update(site.settings.unifiedLog, site.consoles.all);
  site.consoles.on('set', refresh);
  refresh();
  const close = (): void => {
    site.consoles.off('set', refresh);
    update(undefined, []);
  };
  enrolLeaver({ stopOutput: close });
  return { close };
}
