// The little of JSON Schema that the API's description needs.

export interface Schema {
  readonly type?: string | readonly string[];
  /** A schema with a title is described once, and referred to by it. */
  readonly title?: string;
  readonly description?: string;
  readonly format?: string;
  readonly enum?: readonly string[];
  readonly default?: string | number | boolean;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly anyOf?: readonly Schema[];
}

export const text = (description?: string): Schema => ({ type: 'string', description });
export const integer = (description?: string): Schema => ({ type: 'integer', description });
export const number = (description?: string): Schema => ({ type: 'number', description });
export const flag = (description?: string): Schema => ({ type: 'boolean', description });
export const time = (description?: string): Schema => ({
  ...text(description),
  format: 'date-time',
});
export const listOf = (items: Schema, description?: string): Schema => ({
  type: 'array',
  items,
  description,
});
export const oneOf = (words: readonly string[], description?: string): Schema => ({
  ...text(description),
  enum: words,
});
export const orNull = (schema: Schema): Schema => ({ anyOf: [schema, { type: 'null' }] });

/** A schema for each field of `T`, so that a field which is added to the type has to be described. */
export type FieldsOf<T> = { readonly [Name in keyof T]-?: Schema };

export function object<T>(
  title: string,
  properties: FieldsOf<T>,
  optional: readonly (keyof T)[] = [],
): Schema {
  const required = Object.keys(properties).filter((name) => !optional.some((own) => own === name));
  return { type: 'object', title, properties, required };
}
