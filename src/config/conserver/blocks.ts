// The block structure that conserver.cf and console.cf share, and recovery from damage to it.
import type { Place } from '../diagnostic';
import type { Source } from '../source';
import type { Steps } from '../steps';
import { didYouMean, findPasted, nearest } from '../text';
import { pastedHint, quote, type Report } from '../report';
import { Scanner, type Token } from './scanner';

export interface KeywordShape {
  /** `text` may hold any words; `names` are users or hosts; `secret` is never shown. */
  readonly form: 'word' | 'text' | 'names' | 'secret';
  /** Decides who gets in. */
  readonly guards?: boolean;
}

/** Block type, then keyword, both in lower case. */
export type Grammar = ReadonlyMap<string, ReadonlyMap<string, KeywordShape>>;

export interface Statement {
  readonly keyword: Token;
  readonly value: Token | undefined;
  /** The damage around it leaves open whether it was meant like this. */
  readonly doubtful: boolean;
  /** A `;` that ends nothing follows it. */
  beforeStray?: boolean;
}

export interface Block {
  /** Undefined stands for text between blocks that could not be read. */
  readonly type: string | undefined;
  readonly name: string;
  /** The word that stands where its type should, if that is no type. */
  heading?: string;
  /** It was opened before its own `{`, perhaps by a slip in the name. */
  mayBeMisnamed?: boolean;
  readonly place: Place;
  readonly statements: Statement[];
  /** Damaged: it may restrict, but defines and grants nothing. */
  dropped: boolean;
  /** Some of its text could not be read at all. */
  incomplete: boolean;
}

const SECRET_WORD = /pas+w|ipmikg/i;

function resemblesSecret(keyword: string): boolean {
  return SECRET_WORD.test(keyword) || nearest(keyword, ['password', 'ipmikg']) !== undefined;
}

/** A `*` with something stuck to it, a name without a letter, or one that no group or machine has. */
export function isDamagedName(type: string, name: string): boolean {
  if (name === '*' || name === '' || name.includes('\n')) return false;
  if (type === 'group') return /[\s,]/.test(name) || findPasted(name) !== undefined;
  if (findPasted(name)) return false;
  if (type === 'config' && /\s/.test(name)) return true;
  if (!['access', 'config', 'default'].includes(type)) return false;
  return /\*(?!\.\w)/.test(name) || !/[\p{L}\d]/u.test(name);
}

class BlockReader {
  readonly blocks: Block[] = [];
  readonly #scanner: Scanner;
  readonly #grammar: Grammar;
  readonly #report: Report;
  #open: Block | undefined;

  constructor(source: Source, grammar: Grammar, report: Report) {
    this.#grammar = grammar;
    this.#report = report;
    this.#scanner = new Scanner(source, (place, message) => {
      report.breakage(place, message);
      if (this.#open) this.#open.incomplete = true;
      else this.#add(undefined, '', place).incomplete = true;
    });
  }

  *readAll(): Steps<void> {
    for (let token = this.#scanner.word(); token.kind !== 'end'; token = this.#scanner.word()) {
      if (this.#open) this.#inBlock(this.#open, token);
      else yield this.#betweenBlocks(token);
    }
    if (!this.#open) return;
    const { place } = this.#open;
    this.#drop(this.#open, place, 'the file ends before this block\'s "}"').incomplete = true;
    this.#add(undefined, '', place).incomplete = true;
  }

  #add(type: string | undefined, name: string, place: Place): Block {
    const block = { type, name, place, statements: [], dropped: false, incomplete: false };
    this.blocks.push(block);
    return block;
  }

  #drop(block: Block, place: Place, problem: string): Block {
    if (!block.dropped) this.#report.breakage(place, `${problem}, so the block is dropped`);
    block.dropped = true;
    return block;
  }

  #betweenBlocks(first: Token): void {
    if (first.kind === ';')
      return this.#report.error(first, 'a ";" stands between blocks: delete it');
    if (first.kind === '}') return this.#strayBrace(first);
    if (first.kind !== 'word') return this.#begin(first, undefined);

    const { value, end } = this.#rest(first, undefined);
    const word = first.text.toLowerCase();
    const previous = this.blocks.at(-1);
    if (end.kind === '{') {
      this.#begin(first, value);
    } else if (this.#grammar.get(previous?.type ?? '')?.has(word)) {
      this.#report.breakage(first, `${this.#report.quote(first)} stands outside any block`);
      previous?.statements.push({ keyword: first, value, doubtful: true });
    } else {
      const type = this.#grammar.has(word) ? word : undefined;
      const block = this.#add(type, value?.text.split(/\s/, 1)[0] ?? '', first);
      const problem = `${this.#report.quote(first)} is not followed by a name and "{"`;
      this.#drop(block, first, problem).incomplete = true;
      if (type && end.kind === ';') this.#open = block;
    }
  }

  /** If the block before is damaged or has loose text after it, its own "}" came too early. */
  #strayBrace(brace: Token): void {
    this.#report.breakage(brace, 'this "}" closes no block');
    const last = this.blocks.findLast(({ type, heading }) => type ?? heading);
    if (last && (last.dropped || last !== this.blocks.at(-1))) last.incomplete = true;
  }

  #begin(first: Token, name: Token | undefined): void {
    const word = first.text.toLowerCase();
    const known = this.#grammar.has(word);
    const type = known ? word : nearest(word, this.#grammar.keys());
    const block = (this.#open = this.#add(type, name?.text ?? '', first));
    if (!known) {
      const hint = didYouMean(word, this.#grammar.keys()) + pastedHint(word);
      const what = first.kind === 'word' ? this.#report.quote(first) : '"{"';
      this.#report.breakage(first, `${what} is not a block type${hint}`);
      block.dropped = true;
      block.heading = first.text;
    } else if (isDamagedName(word, block.name)) {
      this.#drop(block, first, `${quote(block.name)} cannot be the name of such a block`);
    } else if (block.name === '') {
      this.#drop(block, first, `"${word}" needs a name`);
    } else if (block.name.includes('\n')) {
      this.#drop(block, first, 'the name runs over several lines').incomplete = true;
    }
  }

  #inBlock(block: Block, keyword: Token): void {
    if (keyword.kind === '}') this.#open = undefined;
    else if (keyword.kind === ';') this.#straySemicolon(block, keyword);
    else if (keyword.kind === '{') this.#strayOpening(block, keyword);
    else this.#statement(block, keyword);
  }

  #strayOpening(block: Block, brace: Token): void {
    this.#drop(block, brace, 'a "{" stands inside a block');
    if (block.statements.length === 0) block.mayBeMisnamed = true;
  }

  #straySemicolon(block: Block, semicolon: Token): void {
    this.#report.error(semicolon, 'a ";" ends nothing here: delete it');
    const last = block.statements.at(-1);
    if (last) last.beforeStray = true;
  }

  #statement(block: Block, first: Token): void {
    const keywords = this.#grammar.get(block.type ?? '');
    for (let keyword = first, doubtful = false; ; keyword = this.#scanner.word(), doubtful = true) {
      const { value, end } = this.#rest(keyword, keywords);
      if (end.kind === '{') return this.#nested(block, keyword, value, end);
      block.statements.push({ keyword, value, doubtful });
      if (end.kind === '}') {
        this.#drop(block, end, 'a ";" is missing before this "}"');
        this.#open = undefined;
      }
      if (end.kind !== 'run-on') return;
      this.#report.breakage(end, 'a ";" is missing before this keyword (if it is none, quote it)');
    }
  }

  #nested(block: Block, keyword: Token, value: Token | undefined, brace: Token): void {
    if (this.#grammar.has(keyword.text.toLowerCase())) {
      this.#drop(block, block.place, `a "}" is missing before line ${keyword.line}`);
      // Without a name, the word may be half of a keyword, as `default` is of `defaultaccess`.
      block.incomplete ||= !value;
      this.#begin(keyword, value);
    } else {
      this.#drop(block, brace, 'a "{" stands inside a block').incomplete = true;
      // What follows may be the body of any other block.
      this.#add(undefined, '', brace).incomplete = true;
    }
  }

  /** What follows a block type or keyword, and the token that ends it. */
  #rest(
    first: Token,
    keywords: ReadonlyMap<string, KeywordShape> | undefined,
  ): { value: Token | undefined; end: Token } {
    const shape = keywords?.get(first.text.toLowerCase());
    const token = this.#scanner.phrase((word, startsLine, afterComma) => {
      const next = keywords?.get(word.toLowerCase());
      // `admin root admin ops;` lists a common user name.
      if (
        word === 'admin' &&
        (first.text === word ? !startsLine || afterComma : afterComma && !startsLine)
      )
        return false;
      if (shape?.form === 'names' && word === 'options' && next) return true;
      // A comma may be a slip for the semicolon, where it would hide a rule.
      if (afterComma)
        return shape?.form === 'word'
          ? next !== undefined
          : shape?.form === 'names' && next?.guards === true;
      return this.#runsOn(first, shape, next, startsLine);
    });
    const value = token.kind === 'word' ? token : undefined;
    const end = value ? this.#scanner.phrase() : token;
    const secret = shape
      ? shape.form === 'secret'
      : !this.#grammar.has(first.text) && resemblesSecret(first.text);
    if (secret || (value && /\s/.test(value.text) && SECRET_WORD.test(value.text))) {
      for (const place of [first, token, end]) this.#report.markSecret(place);
    }
    return { value, end };
  }

  /** Without this, `trusted a rejected b;` would trust b, and `rw a ro b;` would let b write. */
  #runsOn(
    keyword: Token,
    current: KeywordShape | undefined,
    next: KeywordShape | undefined,
    startsLine: boolean,
  ): boolean {
    if (!next) return false;
    const free = current?.form === 'text' || current?.form === 'secret';
    if (!startsLine) return !free && (next.guards === true || current?.form === 'word');
    if (!free || next.guards || next.form === 'secret') return true;
    const problem = 'this value runs on into a line that starts with a keyword: is a ";" missing?';
    this.#report.add('warning', keyword, problem);
    return false;
  }
}

export function* readBlocks(source: Source, grammar: Grammar, report: Report): Steps<Block[]> {
  const reader = new BlockReader(source, grammar, report);
  yield* reader.readAll();
  return reader.blocks;
}
