// The bytes of a class's screen clearing, issue file, banner and prompt. Nothing here writes them.
import { existsSync, readdirSync } from 'node:fs';
import { editHostname } from '../config/gettytab/hostname';
import type { Entry } from '../config/gettytab/resolve';
import { textToBytes } from '../config/source';
import { expandIssueEscape, ISSUE_ESCAPE } from './issue';
import { type Machine, MAX_SHOWN_BYTES, THIS_MACHINE } from './machine';

/** Where a banner is shown. */
export interface Venue {
  /** The name under /dev. */
  readonly line: string;
  readonly speed: number;
  readonly machine?: Machine;
}

const NOTHING = Buffer.alloc(0);

function expand(text: Buffer, escapes: RegExp, entry: Entry, venue: Venue): Buffer {
  if (text.length === 0) return text;
  const { machine = THIS_MACHINE, line, speed } = venue;
  const hostname = editHostname(entry.hostname || machine.hostname(), entry.hostnameEdit);
  const date = (format: string): Buffer =>
    machine.date(textToBytes(format), entry.locale || 'C') ??
    machine.date(textToBytes(format), 'C') ??
    NOTHING;
  const percent: Readonly<Record<string, () => string | Buffer>> = {
    '%d': () => date(entry.dateFormat),
    '%h': () => hostname,
    '%t': () => line,
    '%m': () => machine.processor(),
    '%r': () => machine.release(),
    '%s': () => machine.system(),
    '%v': () => machine.version(),
    '%%': () => '%',
  };
  // Latin-1 has a character for each byte, so text in any encoding passes through unchanged.
  const expanded = text.toString('latin1').replace(escapes, (escape) => {
    const value =
      percent[escape]?.() ?? expandIssueEscape(escape, { machine, hostname, line, speed, date });
    return (typeof value === 'string' ? textToBytes(value) : value).toString('latin1');
  });
  return Buffer.from(expanded, 'latin1');
}

const PERCENT_ESCAPES = /%[dhtmrsv%]/g;
const ALL_ESCAPES = new RegExp(`${PERCENT_ESCAPES.source}|${ISSUE_ESCAPE.source}`, 'g');

/** `cl`, followed by as many pad characters as fill its delay. */
export function clearBytes(entry: Entry, { speed }: Venue): Buffer {
  const sequence = entry.clearScreen ?? NOTHING;
  const delay = /^(\d+(?:\.\d*)?)\*?/.exec(sequence.toString('latin1'));
  if (!delay) return sequence;
  const count = Math.min(MAX_SHOWN_BYTES, Math.round((Number(delay[1]) * speed) / 10_000) || 0);
  return Buffer.concat([
    sequence.subarray(delay[0].length),
    Buffer.alloc(count, entry.padCharacter),
  ]);
}

/** Packages add to /etc/issue by putting files into /etc/issue.d. */
function issueAdditions(path: string): string[] {
  if (!existsSync(`${path}.d`)) return [];
  const padded = (name: string): string => name.replace(/\d+/g, (run) => run.padStart(12, '0'));
  try {
    return readdirSync(`${path}.d`)
      .filter((name) => /^[^.].*\.issue$/.test(name))
      .sort((a, b) => (padded(a) < padded(b) ? -1 : 1))
      .map((name) => `${path}.d/${name}`);
  } catch {
    return [];
  }
}

/** The `if` file, or nothing when it is missing. */
export function issueBytes(entry: Entry, venue: Venue): Buffer {
  const { machine = THIS_MACHINE } = venue;
  const main = entry.issueFile ? machine.file(entry.issueFile) : undefined;
  if (!entry.issueFile || !main) return NOTHING;
  const more = issueAdditions(entry.issueFile).map((path) => machine.file(path) ?? NOTHING);
  return expand(Buffer.concat([main, ...more]), ALL_ESCAPES, entry, venue);
}

/** `im`. */
export function bannerBytes(entry: Entry, venue: Venue): Buffer {
  return expand(entry.banner ?? NOTHING, PERCENT_ESCAPES, entry, venue);
}

/** `lm`, and the newline of `co`. */
export function promptBytes(entry: Entry, venue: Venue): Buffer {
  const prompt = expand(entry.prompt, PERCENT_ESCAPES, entry, venue);
  return entry.newlineAfterPrompt ? Buffer.concat([prompt, Buffer.from('\n')]) : prompt;
}

/** Gives each bare LF a CR, for modes in which the driver does not. */
export function withReturns(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, '\r\n'), 'latin1');
}
