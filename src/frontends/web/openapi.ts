// Describes the route table in OpenAPI 3.1.
import { VERSION } from '../../config/version';
import type { Route } from './route';
import { listOf, object, text, type Schema } from './schema';

const ERROR = object(
  'Error',
  {
    error: text('what is wrong, for people'),
    lastLines: listOf(text(), "after a wait that failed: the end of the console's output"),
    gaps: listOf(text(), 'after a wait that failed: why some output could not be searched'),
    output: text('after a task that failed: what it printed'),
  },
  ['lastLines', 'gaps', 'output'],
);

const USUAL_REFUSALS = {
  400: 'The request has a mistake',
  401: 'The sign-in is missing or wrong',
  403: 'The caller may not do this, or not this way',
  413: 'The body is too large',
  503: 'The server is stopping, or does not keep up',
};
const NAME = {
  name: 'name',
  in: 'path',
  required: true,
  description: "a console's name or alias",
  schema: text(),
};
const SECURITY = [{ token: [] }, { password: [] }];

class Schemas {
  readonly named: Record<string, object> = {};

  /** Puts each schema that has a title among the named ones, and a reference in its place. */
  use(schema: Schema): object {
    const { items, anyOf, properties, title } = schema;
    const whole = {
      ...schema,
      items: items && this.use(items),
      anyOf: anyOf?.map((one) => this.use(one)),
      properties: properties && mapValues(properties, (one) => this.use(one)),
    };
    if (title === undefined) return whole;
    this.named[title] = whole;
    return { $ref: `#/components/schemas/${title}` };
  }

  content(types: Readonly<Record<string, Schema>>): object {
    return mapValues(types, (schema) => ({ schema: this.use(schema) }));
  }
}

function mapValues<From>(
  values: Readonly<Record<string, From>>,
  change: (value: From) => object,
): object {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, change(value)]));
}

function describeRoute(route: Route, schemas: Schemas): object {
  const { path, parameters = {}, body } = route;
  const isNamed = path.includes('{name}');
  const refusals = {
    ...USUAL_REFUSALS,
    ...(isNamed && { 404: 'The caller can see no such console, or it has no such thing' }),
    ...route.refusals,
  };
  const error = schemas.content(
    path.startsWith('/api/') ? { 'application/json': ERROR } : { 'text/plain': text() },
  );
  const query = Object.entries(parameters).map(([name, { description, ...schema }]) => ({
    name,
    in: 'query',
    description,
    schema,
  }));
  return {
    operationId: route.id,
    summary: route.summary,
    security: route.open ? [{}, ...SECURITY] : undefined,
    parameters: isNamed ? [NAME, ...query] : query,
    requestBody: body && { required: true, content: schemas.content({ [body.type]: body.schema }) },
    responses: {
      200: { description: 'Done', content: schemas.content(route.reply) },
      ...mapValues<string>(refusals, (description) => ({ description, content: error })),
    },
  };
}

export function describeApi(routes: readonly Route[]): object {
  const schemas = new Schemas();
  const paths: Record<string, object> = {};
  for (const route of routes)
    paths[route.path] = {
      ...paths[route.path],
      [route.method.toLowerCase()]: describeRoute(route, schemas),
    };
  return {
    openapi: '3.1.0',
    info: { title: 'gettyplex', version: VERSION },
    // From where this description is served, so that it holds behind a proxy's path too.
    servers: [{ url: '..' }],
    security: SECURITY,
    paths,
    components: {
      schemas: schemas.named,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: 'from "gettyplex token add"' },
        password: { type: 'http', scheme: 'basic' },
      },
    },
  };
}
