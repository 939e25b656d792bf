// Tells the first server of a ttys file from a second, whose gettys would hang up the first one's.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { resolve } from 'node:path';

const MAX_NAME_BYTES = 80;

/** The mark is an abstract socket's name: it needs no writable folder, and SIGKILL clears it. */
export async function isFirstToServe(ttys: string): Promise<boolean> {
  const name = Buffer.from(resolve(ttys)).subarray(-MAX_NAME_BYTES).toString();
  const mark = createServer((socket) => socket.destroy()).unref();
  return once(mark.listen({ path: `\0gettyplex ttys ${name}` }), 'listening').then(
    () => true,
    () => false,
  );
}
