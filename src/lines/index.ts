// The kinds of line. Those with dependencies of their own are loaded when first opened.
import type { ConsoleSpec, LineSpec } from '../config/console';
import type { Line, LineContext, LineResumer } from '../mux/line';
import { openDevice, resumeDevice } from './device';
import { openExec, resumeExec } from './exec';
import { takeLineParcel } from './parcels';
import { openUds, resumeUds } from './uds';

/** For a line that holds nothing but its being up. */
const NOTHING: Line['handOver'] = { stop() {}, pack: () => ({ state: {} }) };

export async function openLine(spec: LineSpec, context: LineContext): Promise<Line> {
  switch (spec.kind) {
    case 'device':
      return openDevice(spec, context);
    case 'exec':
      return openExec(spec, context);
    case 'uds':
      return openUds(spec, context);
    case 'host':
      return (await import('./host')).openHost(spec, context);
    case 'ipmi':
      return (await import('./ipmi')).openIpmi(spec, context);
    case 'getty':
      return (await import('./getty')).openGetty(spec, context);
    case 'room':
      return { ...(await (await import('./room')).openRoom(spec, context)), handOver: NOTHING };
    case 'noop':
      return {
        details: {},
        handOver: NOTHING,
        write: () => true,
        pause() {},
        resume() {},
        close: () => Promise.resolve(),
      };
  }
}

/** Goes on with the line that the program before has handed over for this console. */
export async function resumeLine(console: ConsoleSpec, context: LineContext): Promise<Line> {
  const resume = async <Kind extends LineSpec['kind'], State>(
    spec: Extract<LineSpec, { kind: Kind }>,
    resumer: LineResumer<Kind, State>,
  ): Promise<Line> => {
    const state = takeLineParcel<State>(console);
    if (!state) return openLine(spec, context);
    return Object.assign(await resumer(spec, context, state), { isResumed: true });
  };
  const { line } = console;
  switch (line.kind) {
    case 'device':
      return resume(line, resumeDevice);
    case 'exec':
      return resume(line, resumeExec);
    case 'uds':
      return resume(line, resumeUds);
    case 'host':
      return resume(line, (await import('./host')).resumeHost);
    default:
      return resume<LineSpec['kind'], object>(line, openLine);
  }
}
