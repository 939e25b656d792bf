// The token file: a JSON object on each line, which holds a token's hash and never the token.
import type { Diagnostic } from './diagnostic';
import { linesOf, type Source } from './source';

export const DEFAULT_TOKEN_FILE = '/etc/gettyplex.tokens';
export const TOKEN_FILE_HEADING =
  '# gettyplex tokens, version 1. Change it with "gettyplex token".';

export interface TokenRecord {
  /** The token's own second part, by which it is listed and removed. */
  readonly id: string;
  readonly sha256: string;
  readonly user: string;
  /** What it is for, in its maker's words. */
  readonly name?: string;
  readonly watch?: boolean;
  readonly consoles?: readonly string[];
  /** Both in ISO 8601. */
  readonly created: string;
  readonly expires?: string;
}

export interface TokenFile {
  /** Each with the number of its line. */
  readonly tokens: readonly (TokenRecord & { readonly line: number })[];
  readonly diagnostics: readonly Diagnostic[];
}

/** The prefix lets secret scanners, and our server, tell a token at sight. */
export const TOKEN_FORM = /^gpx_([\da-f]{8})_[\w-]{43}$/;

export function hasExpired({ expires }: TokenRecord): boolean {
  return expires !== undefined && Date.parse(expires) <= Date.now();
}

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isTime = (value: unknown): boolean =>
  typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value) && !Number.isNaN(Date.parse(value));
const optional =
  (fits: (value: unknown) => boolean) =>
  (value: unknown): boolean =>
    value === undefined || fits(value);

const FIELDS: Readonly<Record<keyof TokenRecord, (value: unknown) => boolean>> = {
  id: isText,
  sha256: (value) => typeof value === 'string' && /^[\da-f]{64}$/.test(value),
  user: isText,
  name: optional(isText),
  watch: optional((value) => typeof value === 'boolean'),
  consoles: optional((value) => Array.isArray(value) && value.every(isText)),
  created: isTime,
  expires: optional(isTime),
};

/** A field that is not understood may narrow the token, so it makes the whole line void. */
function readRecord(text: string): TokenRecord {
  const record = JSON.parse(text);
  const unknown = Object.keys(record).find((key) => !Object.hasOwn(FIELDS, key));
  if (unknown !== undefined) throw new RangeError(`"${unknown}" is not a field of a token`);
  const [wrong] = Object.entries(FIELDS).find(([key, fits]) => !fits(record[key])) ?? [];
  if (wrong) throw new RangeError(`"${wrong}" is missing or has a wrong value`);
  return record;
}

export function parseTokens(source: Source): TokenFile {
  const tokens: TokenFile['tokens'][number][] = [];
  const diagnostics: Diagnostic[] = [];
  for (const { number: line, text } of linesOf(source)) {
    if (/^\s*(#|$)/.test(text)) continue;
    try {
      tokens.push({ ...readRecord(text), line });
    } catch (error) {
      const fault = error instanceof RangeError ? error.message : 'this is not a JSON object';
      const message = `${fault}, so the line admits nobody: delete it, and add the token anew`;
      diagnostics.push({
        severity: 'error',
        place: { file: source.path, line, column: 1 },
        message,
      });
    }
  }
  return { tokens, diagnostics };
}
