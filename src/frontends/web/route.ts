// What a row of the route table holds: enough to serve a request, and to describe it in OpenAPI.
import type { ServerResponse } from 'node:http';
import type { Site } from '../site';
import { HttpError, type Visit } from './exchange';
import type { Schema } from './schema';
import type { Visitor } from './sessions';
import type { SignIn } from './sign-in';

/** A request whose parameters have passed their schemas, from someone not yet known. */
export interface OpenRouteCall {
  readonly site: Site;
  readonly visit: Visit;
  readonly response: ServerResponse;
  /** What stands for `{name}` in the path; empty if it has none. */
  readonly name: string;
  readonly signIn: SignIn;
  /** Throws unless the request is someone's. Rights are up to date afterwards. */
  identify(): Promise<Visitor>;
}

export interface RouteCall extends OpenRouteCall {
  readonly visitor: Visitor;
  /** Empty unless the route takes one. */
  readonly body: Buffer;
  /** Fires when the client goes or its sign-in ends. */
  readonly signal: AbortSignal;
}

interface Description {
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** As in OpenAPI: `/api/consoles/{name}/output`. */
  readonly path: string;
  /** What a generated client calls it. */
  readonly id: string;
  readonly summary: string;
  /** The query. Others are refused, as are values that do not fit. A list may be repeated. */
  readonly parameters?: Readonly<Record<string, Schema>>;
  readonly body?: { readonly type: string; readonly schema: Schema; readonly maxBytes: number };
  /** The good reply, by media type. For `application/x-ndjson` the schema is that of one line. */
  readonly reply: Readonly<Record<string, Schema>>;
  /** By status, besides those that any request may get: 400, 401, 403, 503, and 404 for a name. */
  readonly refusals?: Readonly<Record<number, string>>;
}

/** An `open` route needs no sign-in, and reads its query and its body by itself. */
export type Route = Description &
  (
    | { readonly open?: false; answer(call: RouteCall): void | Promise<void> }
    | { readonly open: true; answer(call: OpenRouteCall): void | Promise<void> }
  );

/** What stands for `{name}`, still encoded; undefined if the path does not fit. */
function fit(template: string, path: string): string | undefined {
  const [wanted, given] = [template.split('/'), path.split('/')];
  const fits = (part: string, at: number): boolean =>
    part === '{name}' ? given[at] !== '' : part === given[at];
  if (wanted.length !== given.length || !wanted.every(fits)) return undefined;
  return given[wanted.indexOf('{name}')] ?? '';
}

export function routesAt(routes: readonly Route[], path: string): Route[] {
  return routes.filter((route) => fit(route.path, path) !== undefined);
}

/** Undefined if the path does not fit the template. */
export function nameIn(template: string, path: string): string | undefined {
  const name = fit(template, path);
  try {
    return name && decodeURIComponent(name);
  } catch {
    throw new HttpError(400, 'a % in a name is written %25');
  }
}

const NUMBER_FORMS: Readonly<Record<string, RegExp>> = {
  integer: /^-?\d{1,15}$/,
  number: /^-?\d{1,15}(\.\d+)?$/,
};

/** What the value should have been; undefined if it is that. */
function expectationMissed(schema: Schema, value: string): string | undefined {
  const words = schema.type === 'boolean' ? ['true', 'false'] : schema.enum;
  if (words) return words.includes(value) ? undefined : words.join(' or ');
  const form = NUMBER_FORMS[String(schema.type)];
  const { minimum = 0, maximum } = schema;
  const amount = Number(value);
  if (!form || (form.test(value) && amount >= minimum && amount <= (maximum ?? Infinity)))
    return undefined;
  return `a number from ${minimum}${maximum === undefined ? ' up' : ` to ${maximum}`}`;
}

/** Refuses what the route does not describe, so that a slip is not taken for the default. */
export function checkQuery({ parameters = {} }: Route, query: URLSearchParams): void {
  const known = new Map(Object.entries(parameters));
  for (const [name, value] of query) {
    const schema = known.get(name);
    if (!schema) {
      const names = [...known.keys()].join(', ').replace(/, (?!.*,)/, ' and ') || 'none';
      throw new HttpError(400, `unknown parameter "${name}": this request takes ${names}`);
    }
    if (!schema.items && query.getAll(name).some((other) => other !== value))
      throw new HttpError(400, `give "${name}" only once`);
    const expected = expectationMissed(schema.items ?? schema, value);
    if (expected) throw new HttpError(400, `"${name}" is ${expected}`);
  }
}
