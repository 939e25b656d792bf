// The worker in which HTTP requests' patterns are matched, so that none can hold the server up.
import { describeSystemError } from '../../../config/diagnostic';
import { Matcher, type Match } from '../../../expect/matcher';
import { describeAbort, describeTimeout } from '../../../expect/failures';
import { regexTarget, textTarget, type Target } from '../../../expect/target';
import { answerCalls } from '../../../os/thread';

export interface Sought {
  readonly text: string;
  readonly isRegex: boolean;
  readonly aborts: boolean;
}

export type Item =
  { readonly output: Uint8Array; readonly position: number } | { readonly typed: Uint8Array };

export type Found = { readonly match: Match } | { readonly abort: string };

interface Search {
  readonly matcher: Matcher;
  readonly wanted: readonly Target[];
  readonly aborts: readonly Target[];
}

const searches = new Map<number, Search>();

function searchOf(id: number): Search {
  const search = searches.get(id);
  if (!search) throw new Error('the search has ended');
  return search;
}

const searcher = {
  /** Gives the compiled size of the patterns, or what is wrong with one. */
  open(id: number, sought: readonly Sought[], position: number): number | string {
    const targets = (aborts: boolean): Target[] =>
      sought
        .filter((one) => one.aborts === aborts)
        .map(({ text, isRegex }) => (isRegex ? regexTarget(text) : textTarget(text)));
    try {
      const [wanted, aborts] = [targets(false), targets(true)];
      searches.set(id, { matcher: new Matcher(position), wanted, aborts });
      const sizes = [...wanted, ...aborts].map((one) => ('source' in one && one.size) || 0);
      return sizes.reduce((sum, size) => sum + size, 0);
    } catch (error) {
      return describeSystemError(error);
    }
  },

  /** With `onlyKeeps`, the items are just for the last lines. */
  feed(id: number, items: readonly Item[], onlyKeeps: boolean): Found | undefined {
    const { matcher, wanted, aborts } = searchOf(id);
    for (const item of items) {
      if ('typed' in item) matcher.addTyped(Buffer.from(item.typed));
      else matcher.addOutput(Buffer.from(item.output), item.position);
    }
    const outcome = onlyKeeps ? undefined : matcher.search(wanted, aborts);
    if (!outcome || outcome.is === 'news') return undefined;
    const { is, match } = outcome;
    return is === 'match' ? { match } : { abort: describeAbort(aborts[match.index], wanted) };
  },

  explain(id: number, timeoutMs: number): { timeout: string; lastLines: string[] } {
    const { matcher, wanted } = searchOf(id);
    return { timeout: describeTimeout(matcher, wanted, timeoutMs), lastLines: matcher.lastLines() };
  },

  close(id: number): void {
    searches.delete(id);
  },
};

export type Searcher = typeof searcher;

answerCalls(searcher, describeSystemError);
