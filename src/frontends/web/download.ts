// Sends a console's log file, as far as it reaches when it is asked for.
import { constants } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import type { Site } from '../site';
import { Lane, within } from '../../os/pacing';
import { HttpError, sendHead } from './exchange';
import type { Visitor } from './sessions';

const PIECE = 64 * 1024;
const FLUSH_PATIENCE_MS = 2000;
const MAX_WAITING_FOR_DISK = 64;
// Downloads from a hung mount must leave pool threads for the logs and for passwords.
const disk = new Lane(2);

async function openRegular(path: string): Promise<{ handle: FileHandle; size: number }> {
  const irregular = new Error('it is not a regular file');
  // Asked first because merely opening a device or a FIFO has effects.
  if (!(await stat(path)).isFile()) throw irregular;
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  const found = await handle.stat().catch(() => undefined);
  if (found?.isFile()) return { handle, size: found.size };
  await handle.close();
  throw irregular;
}

export async function sendLog(
  site: Site,
  visitor: Visitor,
  console: Console,
  response: ServerResponse,
): Promise<void> {
  const { file } = site.logs.of(console);
  if (!file) throw new HttpError(404, `${console.name} has no log file`);
  if (disk.waiting >= MAX_WAITING_FOR_DISK) throw new HttpError(503, 'the disk does not keep up');
  await within(FLUSH_PATIENCE_MS, file.flush(), undefined);
  const { handle, size } = await disk
    .run(() => openRegular(file.options.path))
    .catch((error: unknown) => {
      throw new HttpError(404, `the log cannot be read: ${describeSystemError(error)}`);
    });

  async function* pieces(): AsyncGenerator<Buffer> {
    for (let at = 0; at < size && response.req.method !== 'HEAD';) {
      const piece = Buffer.allocUnsafe(Math.min(PIECE, size - at));
      const { bytesRead } = await disk.run(() => handle.read(piece, 0, piece.length, at));
      if (bytesRead === 0) throw new Error('the log has shrunk');
      at += bytesRead;
      yield piece.subarray(0, bytesRead);
    }
  }
  sendHead(response, 200, {
    'content-type': 'application/octet-stream',
    'content-length': size,
    'content-disposition': `attachment; filename="${console.name.replace(/[^\w.-]/g, '_')}.log"`,
  });
  // A failure breaks the connection, from which the client learns that its copy is short.
  const release = site.access.hold(visitor.caller, {
    allowed: () => site.access.mayReadPast(visitor.caller, console.spec),
    end: () => response.destroy(),
  });
  await pipeline(pieces, response, { signal: visitor.signal }).catch(() => response.destroy());
  release();
  await disk.run(() => handle.close());
}
