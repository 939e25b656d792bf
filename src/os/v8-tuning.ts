// V8's settings that suit a server of quiet lines better than its defaults.
import { setFlagsFromString } from 'node:v8';

const IS_NODE_20 = process.versions.v8.startsWith('11.');

let optimisesSooner = false;

/** V8 takes a server's start for a busy time, and would grow it by 30 MiB for good. */
export function keepYoungGenerationSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Node 20 would compile the way of a byte anew into each of its callers, for little gain. */
export function inlineLess(): void {
  if (IS_NODE_20) setFlagsFromString('--max-inlined-bytecode-size-cumulative=200');
}

/**
 * For once someone types. Node 20 has no middle compiler, and would not optimise a keystroke's way
 * for thousands of keys. Output alone is soon hot enough, and compiling more of it only costs.
 */
export function optimiseSooner(): void {
  if (optimisesSooner) return;
  optimisesSooner = true;
  if (IS_NODE_20) setFlagsFromString('--interrupt-budget=10000');
}
