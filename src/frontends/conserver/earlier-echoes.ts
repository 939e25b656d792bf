// Where a console's output only repeats what a user typed before attaching. A script that starts in
// the past is told the places and not the input, which may hold a password.
import { setTimeout as sleep } from 'node:timers/promises';
import { OutputWindow, type Stretch } from '../../expect/window';
import { within } from '../../os/pacing';
import { pastOutput } from '../past-output';
import { recentInput } from '../recent-input';
import type { AttachedClient } from './attached-client';

// How far after an input its echo is looked for.
const REACH = 32 * 1024;
const MAX_ECHOES = 1024;
// A paced line may still be taking the input; its echo follows a moment later.
const PATIENCE_MS = { input: 5000, echo: 100 };

/** The attachment must be stalled until this ends. */
export async function earlierEchoes(attached: AttachedClient): Promise<Stretch[]> {
  const { console, attachment } = attached;
  const inputs = recentInput(console, attachment.caller.user);
  if (inputs.length > 0 && !console.input.isEmpty) {
    await within(PATIENCE_MS.input, console.input.passedOn(), false);
    await sleep(PATIENCE_MS.echo);
  }
  const window = new OutputWindow(0);
  for (const [index, { position, bytes }] of inputs.entries()) {
    window.echo.typed(bytes);
    const to = Math.min(position + REACH, inputs[index + 1]?.position ?? Infinity);
    if (to === position) continue;
    await addOutput(window, attached, [position, to]);
    window.echo.forget();
  }
  return window.echoes().slice(-MAX_ECHOES);
}

async function addOutput(
  window: OutputWindow,
  { site, console: { stream }, attachment, wire }: AttachedClient,
  [from, to]: Stretch,
): Promise<void> {
  for await (const piece of pastOutput(site, attachment, { from }, wire.closed)) {
    if ('gap' in piece || piece.position >= to) return;
    window.addOutput(piece.bytes.subarray(0, to - piece.position), piece.position);
  }
  const [start, end] = [
    Math.max(from, attachment.position, stream.start),
    Math.min(to, stream.end),
  ];
  if (start < end) window.addOutput(stream.slice(start, end), start);
}
