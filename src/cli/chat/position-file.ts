// The file in which one run of `gettyplex chat` leaves its place for the next: "POSITION EPOCH".
import { readFileSync, writeFileSync } from 'node:fs';
import type { OutputPlace } from '../../client/feed';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { EXIT_IO_ERROR, EXIT_NO_INPUT } from '../exit';

/** Undefined for a file that is empty or new. It is made here, so that a run does not fail at its end. */
export function readPlace(path: string): { from: number; epoch?: string } | undefined {
  const fail = (problem: string): InputError =>
    new InputError(`${path}: ${problem}`, { exitCode: EXIT_NO_INPUT });
  let text: string;
  try {
    text = readFileSync(path, { encoding: 'utf8', flag: 'a+' }).trim();
  } catch (error) {
    throw fail(describeSystemError(error));
  }
  if (text === '') return undefined;
  const [, position, epoch] = /^(\d{1,15})(?: (\S+))?$/.exec(text) ?? [];
  if (position === undefined) throw fail('this is no position file: name one that is new or empty');
  return { from: Number(position), epoch };
}

export function writePlace(path: string, { position, epoch }: OutputPlace): void {
  try {
    writeFileSync(path, `${position} ${epoch}\n`);
  } catch (error) {
    throw new InputError(`${path}: ${describeSystemError(error)}`, { exitCode: EXIT_IO_ERROR });
  }
}
