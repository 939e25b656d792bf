// Joins getty's `mx` and `ma` to the console client, which is loaded only when a class has one.
import { DEFAULT_SOCKET } from '../../config/address';
import type { Multiplexer } from '../../getty/attend';

/** With no path, the server's usual socket. */
export function multiplexerAt(socket = DEFAULT_SOCKET): Multiplexer {
  return {
    handOver: async (line, console) =>
      (await import('../../client/handover')).handOver(line, console, socket),
    dialIn: async (caller, console) =>
      (await import('../../client/dial-in')).dialIn(caller, console, socket),
  };
}
