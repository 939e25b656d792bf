// Parsers for single values of conserver.cf. Each throws an `InputError` that says what is right.
import type { Command, LogMarks, SendStep } from '../console';
import { InputError } from '../diagnostic';
import { portNumber } from '../port-numbers';
import { parseSwitch } from '../settings';
import { textToBytes } from '../source';
import { didYouMean } from '../text';
import { quote } from '../report';

const MIN_LOG_BYTES = 2048;
const MAX_KEY_BYTES = 20;
// Node's timers hold 2^31 ms, a little under 25 days.
const MAX_INTERVAL_SECONDS = 24 * 86400;

const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86400 };

/** Lists part at commas and at white space. */
export function splitList(text: string): string[] {
  return text.split(/[, \t\n\v\f]+/).filter(Boolean);
}

/** An empty value is no. */
export function parseFlag(text: string): boolean {
  return text !== '' && parseSwitch(text);
}

export function parseChoice<Word extends string>(text: string, words: readonly Word[]): Word {
  const word = words.find((candidate) => candidate === text.toLowerCase());
  if (word) return word;
  throw new InputError(
    `${quote(text)} is not one of ${words.join(', ')}${didYouMean(text, words)}`,
  );
}

export function parseInteger(text: string, least: number, most: number): number {
  const value = /^-?\d+$/.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most) return value;
  throw new InputError(`${quote(text)} is not a whole number from ${least} to ${most}`);
}

export function parsePort(text: string): number {
  const port = portNumber(text);
  if (port !== undefined) return port;
  throw new InputError(`${quote(text)} is neither a port number nor a name from /etc/services`);
}

function interval(count: string, unit: string): number {
  const seconds = Number(count) * (SECONDS[unit.toLowerCase()] ?? 1);
  if (seconds <= MAX_INTERVAL_SECONDS) return seconds;
  throw new InputError(`the time is longer than the limit of ${MAX_INTERVAL_SECONDS / 86400} days`);
}

/** Zero counts as not set. */
export function parseIdleTimeout(text: string): number | undefined {
  const [, count, unit = ''] = /^(\d+)([smh]?)$/i.exec(text) ?? [];
  if (count) return interval(count, unit) || undefined;
  throw new InputError(`${quote(text)} is not a time such as 90, 90s, 5m or 1h`);
}

/** Zero counts as not set. */
export function parseLogSize(text: string): number | undefined {
  const [, count, unit = ''] = /^(\d{1,12})([km]?)$/i.exec(text) ?? [];
  if (!count) throw new InputError(`${quote(text)} is not a size such as 4096, 64k or 10m`);
  const bytes = Number(count) * 1024 ** ['', 'k', 'm'].indexOf(unit.toLowerCase());
  if (bytes === 0 || bytes >= MIN_LOG_BYTES) return bytes || undefined;
  throw new InputError(`the least size is ${MIN_LOG_BYTES} bytes; 0 turns rotation off`);
}

export function parseTimestamp(text: string): LogMarks {
  const match = /^([abt]*)(?:(\d{1,9})(?:([mhdl])([abt]*))?)?$/.exec(
    text.toLowerCase().replace(/\s/g, ''),
  );
  if (!match) {
    throw new InputError(`${quote(text)} is not a count with m, h, d or l, then any of a, b and t`);
  }
  const [, before = '', count = '0', unit = 'm', after = ''] = match;
  const flags = before + after;
  return {
    everySeconds: unit === 'l' ? 0 : interval(count, unit),
    everyLines: unit === 'l' ? Number(count) : 0,
    activity: flags.includes('a'),
    breaks: flags.includes('b'),
    tasks: flags.includes('t'),
  };
}

export type RunAs = Omit<Command, 'text'>;

export function parseRunAs(text: string): RunAs {
  const match = /^([^:\s]*)(?::([^:\s]*))?$/.exec(text);
  if (!match) throw new InputError(`${quote(text)} is not USER, USER:GROUP or :GROUP`);
  const [, user, group] = match;
  return { ...(user ? { user } : {}), ...(group ? { group } : {}) };
}

export function parseSlot(text: string): string {
  if (/^[1-9a-z]$/.test(text)) return text;
  throw new InputError(`${quote(text)} is not a break slot: write one of 1-9 and a-z`);
}

export function parseTaskId(text: string): string {
  if (/^[0-9a-z]$/.test(text)) return text;
  throw new InputError(`${quote(text)} is not a task's name: write one of 0-9 and a-z`);
}

// prettier-ignore
const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v',
};

const octal = (digits: string): string => String.fromCharCode(parseInt(digits, 8) & 0xff);

/** What a break string sends. Every text is one: a `\` or `^` at the end stands for itself. */
export function parseSteps(text: string, delayMs: number): SendStep[] {
  const steps: SendStep[] = [];
  let bytes = '';
  const flush = (): void => {
    if (bytes) steps.push({ bytes: Buffer.from(bytes, 'latin1') });
    bytes = '';
  };
  const pieces = textToBytes(text)
    .toString('latin1')
    .matchAll(/\\([0-7]{1,3})|\\(.)|\^(.)|./gs);
  for (const [piece, digits, escaped, control] of pieces) {
    if (escaped === 'd' || escaped === 'z') {
      flush();
      steps.push(escaped === 'z' ? 'break' : { delayMs });
    } else if (digits) bytes += octal(digits);
    else if (escaped) bytes += ESCAPES[escaped] ?? escaped;
    else if (control)
      bytes += control === '?' ? '\x7f' : String.fromCharCode(control.charCodeAt(0) & 0x1f);
    else bytes += piece;
  }
  flush();
  return steps;
}

export function parseIpmiKey(text: string): Buffer {
  const key = textToBytes(text)
    .toString('latin1')
    .replace(/\\([0-7]{1,3})|\\(.)/gs, (_, digits?: string, escaped?: string) =>
      digits ? octal(digits) : (escaped ?? ''),
    );
  if (key.length <= MAX_KEY_BYTES) return Buffer.from(key, 'latin1');
  throw new InputError(`the key is longer than ${MAX_KEY_BYTES} bytes`);
}
