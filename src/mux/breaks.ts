// The one way to send a break, whichever frontend asks for it.
import { setTimeout as sleep } from 'node:timers/promises';
import { who } from '../access/caller';
import type { ConsoleSpec, SendStep } from '../config/console';
import type { InputQueue, Turn } from './input';
import type { Asker, Surroundings } from './surroundings';

/**
 * A slot of the console's `breaklist`, where 0 is its default; or the bare signal, for the line's
 * usual time, for so long, or until the asker ends it with the port's `setBreak`.
 */
export type BreakRequest = string | { readonly length: 'usual' | number | 'until ended' };

export type BreakResult = 'sent' | 'denied' | 'undefined';

interface Break {
  /** For the record. */
  readonly text: string;
  send(turn: Turn): Promise<void>;
}

export async function sendSteps(steps: readonly SendStep[], turn: Turn): Promise<void> {
  for (const step of steps) {
    if (step === 'break') await turn.line().sendBreak?.();
    else if ('delayMs' in step) await sleep(step.delayMs);
    else await turn.type(step.bytes);
  }
}

async function sendSignal({ length }: Exclude<BreakRequest, string>, turn: Turn): Promise<void> {
  const line = turn.line();
  if (!line.sendBreak) throw new Error('this kind of line has none');
  if (length === 'usual' || !line.port) return line.sendBreak();
  await line.port.setBreak(true);
  if (length === 'until ended') return;
  await sleep(length);
  await line.port.setBreak(false);
}

function findBreak(request: BreakRequest, spec: ConsoleSpec, { caller }: Asker): Break | undefined {
  if (typeof request === 'string') {
    const slot = request === '0' ? spec.defaultBreak : request;
    const sequence = spec.breaks.get(slot);
    const text = `break #${request === '0' ? `0(${slot})` : slot} sent -- \`${sequence?.text}'`;
    return sequence && { text, send: (turn) => sendSteps(sequence.steps, turn) };
  }
  if (spec.breaks.size === 0) return undefined;
  const length = typeof request.length === 'number' ? ` of ${request.length} ms` : '';
  const text = `break${length} sent by ${who(caller)}`;
  return { text, send: (turn) => sendSignal(request, turn) };
}

/** It keeps its place among the input. Rejects, with the reason, if the line cannot send it. */
export async function sendBreak(
  request: BreakRequest,
  by: Asker,
  around: Surroundings & { readonly input: InputQueue },
): Promise<BreakResult> {
  if (!by.isWriter) return 'denied';
  const found = findBreak(request, around.spec, by);
  if (!found) return 'undefined';
  await around.input.inTurn(by, found.send);
  around.stream.record({ type: 'break', text: found.text });
  around.announce({ type: 'break', by: by.caller }, by);
  return 'sent';
}
