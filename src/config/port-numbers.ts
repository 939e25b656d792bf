// Turns a port's number or service name into a number, from /etc/services and without the network.
import { readFileSync } from 'node:fs';

export const CONSERVER_PORT = 782;

let known: Map<string, number> | undefined;

function readServices(): Map<string, number> {
  const services = new Map<string, number>();
  let text = '';
  try {
    text = readFileSync('/etc/services', 'latin1');
  } catch {
    // Small systems have no such file; numbers still work.
  }
  for (const [, name = '', port, aliases = ''] of text.matchAll(
    /^(\w\S*)\s+(\d+)\/tcp([^#\n]*)/gm,
  )) {
    for (const word of [name, ...aliases.split(/\s+/)]) {
      if (word && !services.has(word)) services.set(word, Number(port));
    }
  }
  if (!services.has('conserver')) services.set('conserver', CONSERVER_PORT);
  return services;
}

export function portNumber(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) <= 65535 ? Number(text) : undefined;
  known ??= readServices();
  return known.get(text);
}
