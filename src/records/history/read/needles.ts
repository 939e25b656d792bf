// Finds, in a regular expression, short runs of which every match must hold one. Looking for those
// is a hundred times as fast as running the expression. Where in doubt, it finds none.

/** For each character, a class in JavaScript's notation of visible ASCII characters. */
export type Needle = readonly string[];

const MOST = { length: 12, needles: 32 };

// A piece of RE2's syntax, or a repetition.
const TOKEN =
  /\\[pPx]\{[^}]*\}|\\[pP].|\\x..|\\\d+|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\((?:\?[a-zA-Z-]*[:)]|\?P?<\w+>)?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gsu;

const escaped = (character: string): string => `\\x${character.charCodeAt(0).toString(16)}`;

function classOf(token: string): string | undefined {
  if (/^(\\[dw]|\[(\w-\w|\w|\\[dw]|[.:,/])+\])$/.test(token)) return token;
  if (/^\\[!-/:-@[-`{-~]$/.test(token)) return escaped(token.slice(1));
  return /^[!-~]$/.test(token) && !'.^$'.includes(token) ? escaped(token) : undefined;
}

/** The set whose weakest needle is the rarest. A class counts for less than a character. */
function best(sets: readonly (readonly Needle[])[]): readonly Needle[] | undefined {
  const weight = (needle: Needle): number =>
    needle.reduce((sum, part) => sum + (part.startsWith('\\x') ? 3 : 1), 0);
  const worth = (set: readonly Needle[]): number => Math.min(...set.map(weight));
  return sets.filter((set) => worth(set) > 0).sort((a, b) => worth(b) - worth(a))[0];
}

/** Takes tokens up to and with the bracket that ends the group. */
function needlesOfGroup(tokens: string[]): readonly Needle[] | undefined {
  const branches: (readonly Needle[] | undefined)[] = [];
  let sets: (readonly Needle[])[] = [];
  let run: string[] = [];
  const endRun = (): void => {
    sets.push([run.slice(0, MOST.length)]);
    run = [];
  };
  for (;;) {
    const token = tokens.shift() ?? ')';
    if (token === '|' || token === ')') {
      endRun();
      branches.push(best(sets));
      sets = [];
      if (token === '|') continue;
      const needles = branches.flatMap((branch) => branch ?? []);
      return branches.includes(undefined) || needles.length > MOST.needles ? undefined : needles;
    }
    const opens = token.startsWith('(') && !token.endsWith(')');
    const inner = opens ? needlesOfGroup(tokens) : undefined;
    const repeat = /^([*+?]|\{\d)/.test(tokens[0] ?? '') ? tokens.shift() : undefined;
    const least = !repeat || repeat.startsWith('+') ? 1 : parseInt(repeat.slice(1)) || 0;
    const part = opens ? undefined : classOf(token);
    if (inner && least > 0) sets.push(inner);
    if (part) run.push(...Array<string>(Math.min(least, MOST.length)).fill(part));
    if (!part || repeat) endRun();
  }
}

export function needlesOf(pattern: string): readonly Needle[] | undefined {
  // Quoting, and flags between a thing and its repetition, change what the tokens mean.
  if (/\\Q|\(\?[a-zA-Z-]*\)[*+?{]/.test(pattern)) return undefined;
  return needlesOfGroup(pattern.match(TOKEN) ?? []);
}
