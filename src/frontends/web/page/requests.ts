// The page's calls to the JSON API.
import { KEY_HEADER, ROOT_HEADER } from '../messages';
import { Stored } from './dom';
import { ROOT, urlOf } from './paths';

// Several servers may stand behind one proxy, and so share this storage.
export const sessionKey = new Stored(ROOT === '/' ? 'key' : `key ${ROOT}`);

const UNREACHABLE = 0;

export type ApiResult<Value> =
  | { readonly ok: true; readonly value: Value }
  | { readonly ok: false; readonly status: number; readonly error: string };

/** The API's messages are clauses, as befits a command line. */
export function sentence(clause: string): string {
  const opening = clause.replace(
    /^(the|there|this|you|wrong|passwords|requests|only|not?|set|reset|pulsed|found|without|output) /,
    (word) => word.replace(/^./, (first) => first.toUpperCase()),
  );
  return /[.!?]$/.test(opening) ? opening : `${opening}.`;
}

export async function call<Value>(
  method: 'GET' | 'POST' | 'DELETE',
  path: string,
  { body, signal }: { readonly body?: object; readonly signal?: AbortSignal } = {},
): Promise<ApiResult<Value>> {
  try {
    const response = await fetch(urlOf(`/api${path}`), {
      method,
      signal,
      headers: { [KEY_HEADER]: sessionKey.value, [ROOT_HEADER]: ROOT },
      body: body && JSON.stringify(body),
    });
    const value = await response.json();
    if (response.ok) return { ok: true, value };
    return { ok: false, status: response.status, error: sentence(String(value.error)) };
  } catch {
    return { ok: false, status: UNREACHABLE, error: 'The server does not answer.' };
  }
}
