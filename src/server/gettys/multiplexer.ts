// Joins getty's `mx` and `ma` to the console client, which is loaded only when a class has one.
import type { Multiplexer } from '../../getty/attend';

/** With no path, the server's usual socket. */
export function multiplexerAt(socket: string | undefined): Multiplexer {
  const missing = () =>
    Promise.reject(new Error(`this build cannot reach ${socket ?? 'a server'}`));
  return { handOver: missing, dialIn: missing };
}
