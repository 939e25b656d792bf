// The page's calls to the JSON API.
import { KEY_HEADER } from '../messages';
import { Stored } from './dom';

export const sessionKey = new Stored('key');

export const UNREACHABLE = 0;

export type Answer<Value> =
  | { readonly ok: true; readonly value: Value }
  | { readonly ok: false; readonly status: number; readonly error: string };

export function consolePath(name: string): string {
  return `/consoles/${encodeURIComponent(name)}`;
}

/** The API's messages are clauses, as befits a command line. */
export function sentence(clause: string): string {
  const opening = clause.replace(/^(the|there|this|you|wrong|passwords|requests) /, (word) =>
    word.replace(/^./, (first) => first.toUpperCase()),
  );
  return /[.!?]$/.test(opening) ? opening : `${opening}.`;
}

export async function call<Value>(
  method: 'GET' | 'POST' | 'DELETE',
  path: string,
  body?: object,
): Promise<Answer<Value>> {
  try {
    const response = await fetch(`/api${path}`, {
      method,
      headers: { [KEY_HEADER]: sessionKey.value },
      body: body && JSON.stringify(body),
    });
    const value = await response.json();
    if (response.ok) return { ok: true, value };
    return { ok: false, status: response.status, error: sentence(String(value.error)) };
  } catch {
    return { ok: false, status: UNREACHABLE, error: 'The server does not answer.' };
  }
}
