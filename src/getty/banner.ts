// The bytes of a class's screen clearing, issue file, banner and prompt. Nothing here writes them.
import { SYSTEM_ISSUE } from '../config/gettytab/capabilities';
import { editHostname } from '../config/gettytab/hostname';
import type { Entry } from '../config/gettytab/resolve';
import { textToBytes } from '../config/source';
import {
  expandIssueEscape,
  fullHostname,
  ISSUE_ESCAPE,
  issueParts,
  listedParts,
  systemIssueParts,
} from './issue';
import { type MachineFacts, MAX_SHOWN_BYTES } from './machine-facts';

/** Where a banner is shown. */
export interface Venue {
  /** The name under /dev. */
  readonly line: string;
  readonly speed: number;
  readonly machine: MachineFacts;
}

const NOTHING = Buffer.alloc(0);

function expand(text: Buffer, escapes: RegExp, entry: Entry, venue: Venue): Buffer {
  if (text.length === 0) return text;
  const { machine } = venue;
  const asAgetty = escapes === ISSUE_ESCAPES;
  const ownName = (): string => (entry.fullHostname ? fullHostname(machine) : machine.hostname());
  const editedName = (): string => editHostname(entry.hostname || ownName(), entry.hostnameEdit);
  const hostname = asAgetty ? () => entry.hostname || machine.hostname() : editedName;
  const date = (format: string): Buffer =>
    machine.date(textToBytes(format), entry.locale || 'C') ??
    machine.date(textToBytes(format), 'C') ??
    NOTHING;
  const percent: Readonly<Record<string, () => string | Buffer>> = {
    '%d': () => date(entry.dateFormat),
    '%h': hostname,
    '%t': () => venue.line,
    '%m': () => machine.processor(),
    '%r': () => machine.release(),
    '%s': () => machine.system(),
    '%v': () => machine.version(),
    '%%': () => '%',
  };
  // Latin-1 has a character for each byte, so text in any encoding passes through unchanged.
  const expanded = text.toString('latin1').replace(escapes, (escape) => {
    const value =
      percent[escape]?.() ?? expandIssueEscape(escape, { ...venue, asAgetty, hostname, date });
    return (typeof value === 'string' ? textToBytes(value) : value).toString('latin1');
  });
  return Buffer.from(expanded, 'latin1');
}

const PERCENT_ESCAPES = /%[dhtmrsv%]/g;
const ISSUE_ESCAPES = new RegExp(ISSUE_ESCAPE.source, 'g');
const ALL_ESCAPES = new RegExp(`${PERCENT_ESCAPES.source}|${ISSUE_ESCAPE.source}`, 'g');

/** `cl`, followed by as many pad characters as fill its delay. */
export function clearBytes(entry: Entry, { speed }: Pick<Venue, 'speed'>): Buffer {
  const sequence = entry.clearScreen ?? NOTHING;
  const delay = /^(\d+(?:\.\d*)?)\*?/.exec(sequence.toString('latin1'));
  if (!delay) return sequence;
  const count = Math.min(MAX_SHOWN_BYTES, Math.round((Number(delay[1]) * speed) / 10_000) || 0);
  return Buffer.concat([
    sequence.subarray(delay[0].length),
    Buffer.alloc(count, entry.padCharacter),
  ]);
}

/** `il` or `if`; nothing when that is missing. */
export function issueBytes(entry: Entry, venue: Venue): Buffer {
  const { issueList, issueFile } = entry;
  const shown = (parts: Buffer[] | undefined, escapes: RegExp): Buffer =>
    expand(Buffer.concat(parts ?? []), escapes, entry, venue);
  if (issueList) return shown(listedParts(venue.machine, issueList), ISSUE_ESCAPES);
  if (issueFile === SYSTEM_ISSUE) return shown(systemIssueParts(venue.machine), ISSUE_ESCAPES);
  return issueFile ? shown(issueParts(venue.machine, issueFile), ALL_ESCAPES) : NOTHING;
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

export interface Texts {
  readonly issue: Buffer;
  readonly banner: Buffer;
  readonly pause: Buffer;
  readonly prompt: Buffer;
  readonly notice: Buffer;
}

/** All of a class's texts that tell of the machine. */
export function textsOf(entry: Entry, venue: Venue): Texts {
  return {
    issue: issueBytes(entry, venue),
    banner: bannerBytes(entry, venue),
    pause: expand(entry.pause ?? NOTHING, PERCENT_ESCAPES, entry, venue),
    prompt: promptBytes(entry, venue),
    notice: expand(entry.notice ?? NOTHING, PERCENT_ESCAPES, entry, venue),
  };
}

/** Gives each bare LF a CR, for modes in which the driver does not. */
export function withReturns(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, '\r\n'), 'latin1');
}
