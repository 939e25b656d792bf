// Tables whose keys callers choose, and which therefore need an end.

/** Makes `key` the one used last. At `most` keys, the one used longest ago makes way. */
export function setAsLatest<T>(table: Map<string, T>, key: string, value: T, most: number): T {
  table.delete(key);
  const [oldest] = table.keys();
  if (oldest !== undefined && table.size >= most) table.delete(oldest);
  table.set(key, value);
  return value;
}
