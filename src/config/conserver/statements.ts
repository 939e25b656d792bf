// Applies a block's statements to a record, by a table of keywords.
import { InputError, type Diagnostic, type Place } from '../diagnostic';
import { didYouMean, findPasted, nearest, strayByteIn } from '../text';
import type { Block, KeywordShape, Statement } from './blocks';
import { otherWordHint } from './other-words';
import { pastedHint, type Report } from '../report';

/** Reports a problem with the value at hand, when the rest of it can still be used. */
export type Complain = (message: string, severity?: Diagnostic['severity']) => void;

/** A row of a keyword table, as the reference pages show it. */
export interface KeywordFacts {
  readonly block: string;
  readonly name: string;
  /** How the value is written. */
  readonly type: string;
  /** In words; empty if there is none. */
  readonly default: string;
  readonly meaning: string;
}

export interface Action<Target> extends KeywordShape {
  readonly type: string;
  /** Throws an `InputError` if the value cannot be used at all. */
  apply(target: Target, value: string, complain: Complain, place: Place): void;
  /** For a statement that is misspelt or damaged: takes what it may restrict, and grants nothing. */
  restrict?(target: Target, value: string, place: Place): void;
}

export type Keyword<Target> = KeywordFacts & Action<Target>;
export type Keywords<Target> = ReadonlyMap<string, Keyword<Target>>;

type Row<Target> = readonly [
  name: string,
  action: Action<Target>,
  fallback: string,
  meaning: string,
];

export function keywordsOf<Target>(block: string, rows: readonly Row<Target>[]): Keywords<Target> {
  return new Map(
    rows.map(([name, action, fallback, meaning]) => [
      name,
      { block, name, default: fallback, meaning, guards: 'restrict' in action, ...action },
    ]),
  );
}

type RestrictUnknown<Target> = (
  target: Target,
  keyword: string,
  value: string,
  place: Place,
) => void;

export function applyStatements<Target>(
  block: Block,
  keywords: Keywords<Target>,
  target: Target,
  report: Report,
  /** For a keyword that resembles none in the table. */
  restrictUnknown?: RestrictUnknown<Target>,
): void {
  for (const [index, statement] of block.statements.entries()) {
    const value = statement.value?.text ?? '';
    const place = statement.keyword;
    const keyword = keywords.get(statement.keyword.text.toLowerCase());
    if (!keyword) {
      if (!block.dropped) reportUnknown(block, statement, keywords, report);
      restrictMeant(statement, keywords, target, restrictUnknown);
    } else if (
      block.dropped ||
      (statement.doubtful && keyword.restrict) ||
      !apply(keyword, statement, target, report)
    ) {
      keyword.restrict?.(target, value, place);
    }
    if (
      keyword?.guards &&
      keyword.form === 'names' &&
      isCutShort(statement, block.statements[index + 1], keywords)
    )
      keyword.restrict?.(target, '', place);
  }
}

/** Whether a `;` seems to stand in the middle of a list, whose rest is then lost. */
function isCutShort<Target>(
  list: Statement,
  next: Statement | undefined,
  keywords: Keywords<Target>,
): boolean {
  const isOpen = list.value?.text.endsWith(',') === true;
  if (list.beforeStray) return isOpen || next?.keyword.text.startsWith(',') === true;
  if (!next || (nearest(next.keyword.text, keywords.keys()) !== undefined && next.value))
    return false;
  const isOnItsLine = next.keyword.line === list.value?.line;
  return (
    isOpen ||
    (isOnItsLine && (!next.value || `${next.keyword.text}${next.value.text}`.includes(',')))
  );
}

/** Takes what a statement with an unknown keyword may have been meant to restrict. */
function restrictMeant<Target>(
  { keyword: place, value }: Statement,
  keywords: Keywords<Target>,
  target: Target,
  restrictUnknown?: RestrictUnknown<Target>,
): void {
  const word = place.text.toLowerCase();
  const text = value?.text ?? '';
  const guesses = word.includes('!')
    ? []
    : [...keywords.values()].filter(({ name }) => nearest(word, [name]));
  for (const guess of guesses) guess.restrict?.(target, text, place);
  if (
    guesses.length === 0 ||
    word.length === 1 ||
    (word.length <= 3 && !guesses.some(({ guards }) => guards))
  )
    restrictUnknown?.(target, place.text, text, place);
  // Something may merely have strayed in front of the real keyword.
  const words = `${place.text} ${text}`.split(/\s+/);
  const at = words.findIndex((one) => keywords.has(one.toLowerCase()));
  if (at >= 0 && at < 2 && guesses.length === 0)
    keywords
      .get(words[at]?.toLowerCase() ?? '')
      ?.restrict?.(target, words.slice(at + 1).join(' '), place);
}

/** What patched conservers have, such as xCAT's, and our word for it. */
const FOREIGN_KEYWORDS = new Map([['sslauthority', 'sslcacertificatefile']]);

function reportUnknown<Target>(
  block: Block,
  { keyword }: Statement,
  keywords: Keywords<Target>,
  report: Report,
): void {
  const meant = FOREIGN_KEYWORDS.get(keyword.text.toLowerCase()) ?? keyword.text;
  const other = report.isSecret(keyword) ? '' : otherWordHint(block.type, keyword.text);
  const hint = (other || didYouMean(meant, keywords.keys())) + pastedHint(keyword.text);
  report.error(keyword, `${report.quote(keyword)} is not a keyword of ${block.type} blocks${hint}`);
}

const FOR_THE_SYSTEM = /^(?:FILE|FOLDER|PATH|COMMAND)/;

function apply<Target>(
  keyword: Keyword<Target>,
  { keyword: place, value }: Statement,
  target: Target,
  report: Report,
): boolean {
  if (!value) {
    report.error(place, `"${keyword.name}" needs a value: write ${keyword.name} ${keyword.type};`);
    return false;
  }
  let complained = false;
  const complain: Complain = (message, severity = 'error') => {
    complained = true;
    const hidden = keyword.form !== 'secret' && report.isSecret(value);
    const text = hidden ? `the value is not ${keyword.type}` : message + pastedHint(value.text);
    report.add(severity, value, `${keyword.name}: ${text}`);
  };
  try {
    if (value.text.includes('\0')) throw new InputError('the value holds a NUL byte: delete it');
    keyword.apply(target, value.text, complain, place);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    complain(error.message);
    return false;
  }
  const pasted = complained || keyword.form === 'secret' ? undefined : findPasted(value.text);
  if (pasted) report.add('warning', value, `${keyword.name}: ${pasted.message}`);
  const stray = FOR_THE_SYSTEM.test(keyword.type) && strayByteIn(value.text);
  if (stray) report.add('warning', value, `${keyword.name}: ${stray}`);
  return true;
}
