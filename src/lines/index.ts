// The kinds of line. Those with dependencies of their own are loaded when first opened.
import type { LineSpec } from '../config/console';
import type { Line, LineContext } from '../mux/line';
import { openDevice } from './device';
import { openExec } from './exec';
import { openUds } from './uds';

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
      return (await import('./room')).openRoom(spec, context);
    case 'noop':
      return {
        details: {},
        write: () => true,
        pause() {},
        resume() {},
        close: () => Promise.resolve(),
      };
  }
}
