// V8 takes a server's start for a busy time, and would grow its young generation by 30 MiB for good.
import { setFlagsFromString } from 'node:v8';

export function keepYoungGenerationSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
