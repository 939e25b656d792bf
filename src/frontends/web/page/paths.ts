// Where things are. A proxy may put the page under any sub-path, which the script's own URL tells.

/** With a slash at each end. */
export const ROOT = new URL('..', import.meta.url).pathname;

/** `path` is as the server knows it. */
export const urlOf = (path: string): string => ROOT + path.slice(1);

export const currentPath = (): string => location.pathname.slice(ROOT.length - 1);

export const consolePath = (name: string): string => `/consoles/${encodeURIComponent(name)}`;

export const historyPath = (name: string): string => `${consolePath(name)}/history`;

/** Parameters without a value are left out. */
export function withQuery(
  path: string,
  parameters: Readonly<Record<string, string | number | undefined>>,
): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters))
    if (value !== undefined && value !== '') query.set(name, String(value));
  return query.size > 0 ? `${path}?${query}` : path;
}
