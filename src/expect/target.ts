// The things that can be waited for in a console's output, and how each is named in a message.
import { compileRegex, type RegexMatch } from '../config/regex';
import { textToBytes } from '../config/source';
import { quoteBytes } from '../config/text';

export type Target =
  | {
      readonly bytes: Buffer;
      /** As in a gettytab script: any bytes match, an echo and the server's notices too. */
      readonly anywhere?: boolean;
    }
  | {
      readonly source: string;
      readonly size?: number;
      search(text: string, from: number): RegexMatch | undefined;
    };

export function textTarget(text: string | Uint8Array): Target {
  return { bytes: typeof text === 'string' ? textToBytes(text) : Buffer.from(text) };
}

/** For patterns from outside the program. Throws an `InputError`. */
export function regexTarget(source: string): Target {
  const { size, search } = compileRegex(source, { lines: true });
  return { source, size, search };
}

/** For a program's own pattern. */
export function nativeTarget({ source, flags }: RegExp): Target {
  const regex = new RegExp(source, `${flags.replace(/[gmy]/g, '')}gm`);
  return {
    source,
    search(text, from) {
      regex.lastIndex = from;
      const match = regex.exec(text);
      return match
        ? { start: match.index, end: regex.lastIndex, groups: match.slice(1) }
        : undefined;
    },
  };
}

export function describeTargets(targets: readonly Target[]): string {
  return targets
    .map((target) => ('bytes' in target ? quoteBytes(target.bytes) : `/${target.source}/`))
    .join(' or ');
}
