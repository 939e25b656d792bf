// Makes the steps of `gettyplex chat` from its flags, in their order, or from a script of words.
import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { Step } from '../../client/script-run';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { parseChatScript, parseChatText, type SendPart } from '../../config/gettytab/chat-script';
import { printable } from '../../config/text';
import { regexTarget, type Target } from '../../expect/target';
import { usageError } from '../exit';
import { flagParser } from '../program';

export interface FlaggedSteps {
  readonly steps: Step[];
  readonly aborts: Target[];
}

function decode(text: string, kind: 'expect' | 'send'): SendPart[] {
  const { parts, flaws } = parseChatText(text, kind);
  if (flaws[0]) throw new InputError(flaws[0].message);
  return parts;
}

function nonEmpty(text: string): string {
  if (text === '') throw new InputError('an empty text would match at once');
  return text;
}

function asText(text: string): Target {
  return {
    bytes: Buffer.concat(decode(nonEmpty(text), 'expect').filter((part) => part !== 'pause')),
  };
}

const asRegex = (source: string): Target => regexTarget(nonEmpty(source));

function slot(text: string): string {
  if (/^[0-9a-z]$/.test(text)) return text;
  throw new InputError('write its one digit or letter, as in the config');
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path === '-' ? 0 : path);
  } catch (error) {
    throw new InputError(describeSystemError(error));
  }
}

/** The flags fill `into` as they are parsed. */
export function addStepFlags(program: Command, into: FlaggedSteps): Command {
  const { steps, aborts } = into;
  const expect = (target: Target): unknown => steps.push({ kind: 'expect', targets: [target] });
  const or = (target: Target): unknown => {
    const last = steps.pop();
    if (last?.kind !== 'expect') throw new InputError('it must follow --expect or --expect-regex');
    return steps.push({ kind: 'expect', targets: [...last.targets, target] });
  };
  // prettier-ignore
  const flags: readonly (readonly [string, string, (value: string) => unknown])[] = [
    ['--expect <text>', 'step: wait for this whole text; the echo of what was sent does not count', (text) => expect(asText(text))],
    ['--expect-regex <pattern>', 'step: wait for a regular expression', (source) => expect(asRegex(source))],
    ['--or <text>', 'this text also ends the step before it', (text) => or(asText(text))],
    ['--or-regex <pattern>', 'this regular expression also ends the step before it', (source) => or(asRegex(source))],
    ['--send <text>', 'step: type this whole text; write \\r for Return', (text) => steps.push({ kind: 'send', parts: decode(text, 'send') })],
    ['--send-file <file>', 'step: type the bytes of a file, or of input for -', (path) => steps.push({ kind: 'send', parts: [readBytes(path)] })],
    ['--break', "step: send the console's break", () => steps.push({ kind: 'break', slot: '0' })],
    ['--break-slot <slot>', 'step: send one of its other breaks', (text) => steps.push({ kind: 'break', slot: slot(text) })],
    ['--task <id>', "step: run one of the console's tasks to its end", (text) => steps.push({ kind: 'task', slot: slot(text) })],
    ['--abort <text>', 'fail at once, with status 6, if this text comes', (text) => aborts.push(asText(text))],
    ['--abort-regex <pattern>', 'the same for a regular expression', (source) => aborts.push(asRegex(source))],
  ];
  for (const [flag, meaning, take] of flags) program.option(flag, meaning, flagParser(take));
  return program;
}

/** A script of words, which are expected and sent in turn. */
export function parseWords(script: string, warn: (text: string) => void): Step[] {
  const { steps, flaws } = parseChatScript(script);
  for (const { severity, index, message } of flaws) {
    const text = printable(`script, character ${index + 1}: ${message}`);
    if (severity === 'error') throw usageError(text);
    warn(text);
  }
  if (steps.length === 0) throw usageError('the script is empty');
  // A script that means to type has a return in it, or at least a quote.
  if (steps[0] && steps[1] && !/["'\\]/.test(script)) {
    const meaning = `this waits for "${steps[0].text}" and then types "${steps[1].text}"`;
    warn(printable(`${meaning}; to wait for the whole text, write --expect '${script.trim()}'`));
  }
  return steps.map((step) => {
    if (step.kind === 'send') return step;
    return {
      kind: 'expect',
      targets: step.bytes.length > 0 ? [{ bytes: step.bytes, anywhere: true }] : [],
    };
  });
}
