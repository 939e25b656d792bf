// Holds a reply against the API's description. Every request of the tests passes through here.
import { describeApi } from '../../../src/frontends/web/openapi';
import { routesAt } from '../../../src/frontends/web/route';
import { ROUTES } from '../../../src/frontends/web/routes';

export const DESCRIPTION = JSON.parse(JSON.stringify(describeApi(ROUTES)));

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/** Stricter than JSON Schema: a field that is not described is a fault too. */
export function faultsIn(value, schema, at = 'the reply') {
  if (schema.$ref)
    return faultsIn(value, DESCRIPTION.components.schemas[schema.$ref.split('/').pop()], at);
  if (schema.anyOf) {
    const tries = schema.anyOf.map((one) => faultsIn(value, one, at));
    return tries.some((faults) => faults.length === 0) ? [] : tries.flat();
  }
  const fits = (type) => (type === 'integer' ? Number.isInteger(value) : type === typeOf(value));
  const isWrong =
    (schema.type && ![schema.type].flat().some(fits)) ||
    schema.enum?.includes(value) === false ||
    (schema.format === 'date-time' && !/^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(value));
  if (isWrong) return [`${at} is ${JSON.stringify(value)}, not ${JSON.stringify(schema)}`];
  if (schema.items)
    return value.flatMap((item, index) => faultsIn(item, schema.items, `${at}[${index}]`));
  if (!schema.properties) return [];
  return [
    ...(schema.required ?? [])
      .filter((name) => !(name in value))
      .map((name) => `${at} lacks ${name}`),
    ...Object.entries(value).flatMap(([name, field]) =>
      schema.properties[name]
        ? faultsIn(field, schema.properties[name], `${at}.${name}`)
        : `${at}.${name} is not described`,
    ),
  ];
}

export function checkReply(method, url, { status, headers, text }) {
  const [route] = routesAt(ROUTES, url.split('?')[0]);
  const operation = route && DESCRIPTION.paths[route.path][method.toLowerCase()];
  if (!operation) return;
  const [type] = (headers['content-type'] ?? '').split(';');
  const schema = operation.responses[status]?.content[type]?.schema;
  const lines = type === 'application/x-ndjson' ? text.split('\n').filter(Boolean) : [];
  const values = type === 'application/json' ? [text] : lines;
  const faults = schema
    ? values.flatMap((json) => faultsIn(JSON.parse(json), schema))
    : [`${status} with ${type} is not described`];
  if (faults.length > 0)
    throw new Error(`${method} ${url} breaks the OpenAPI description: ${faults.join('; ')}`);
}
