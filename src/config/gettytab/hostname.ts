// The two forms of `he`, which edits the host name: `@` and `#`, or a regular expression.

// prettier-ignore
const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alpha: 'A-Za-z', digit: '0-9', alnum: 'A-Za-z0-9', upper: 'A-Z', lower: 'a-z',
  xdigit: '0-9A-Fa-f', punct: '!-/:-@\\[-`{-~', space: '\\s', blank: ' \\t', graph: '!-~',
  print: ' -~', cntrl: '\\0-\\x1f',
};

/** Undefined for the plain form, and the reason for an expression that is not valid. */
function expressionOf(pattern: string): RegExp | string | undefined {
  if (!pattern.includes('(')) return undefined;
  const source = pattern.replace(/\[:(\w+):\]/g, (all, name: string) => POSIX_CLASSES[name] ?? all);
  try {
    return new RegExp(source);
  } catch (error) {
    return String(error).replace(/.*: /s, '').toLowerCase();
  }
}

export function hostnameEditFault(pattern: string): string | undefined {
  const expression = expressionOf(pattern);
  return typeof expression === 'string' ? expression : undefined;
}

/** Applies `he`. In the plain form, what the pattern does not reach is kept. */
export function editHostname(host: string, pattern = ''): string {
  const expression = expressionOf(pattern);
  if (expression !== undefined) {
    const match = typeof expression === 'string' ? null : expression.exec(host);
    return match?.[1] ?? match?.[0] ?? host;
  }
  let next = 0;
  const edited = pattern.replace(/[@#]/g, (mark) => {
    const character = host.charAt(next++);
    return mark === '@' ? character : '';
  });
  return edited + host.slice(next);
}
