// Where clog's bytes come from: a console of a server, or a file such as a mounted console.
import { constants } from 'node:fs';
import { open, statfs, type FileHandle } from 'node:fs/promises';
import { attachTo } from '../../client/client';
import { standardKeyboard } from '../../client/keyboard';
import { sevenBit } from '../../client/screen';
import { Masters } from '../../client/masters';
import { describeSystemError, InputError } from '../../config/diagnostic';
import type { ConnectionFlags } from '../client-flags';
import { clientSettings, loadPreferences } from '../client-setup';
import { EXIT_NO_INPUT } from '../exit';

export interface ClogSource {
  readonly chunks: AsyncIterable<Buffer>;
  /** Its end is final, as that of a plain file or a pipe is. Any other feed is opened again. */
  readonly isFinite: boolean;
}

const READ_BYTES = 64 * 1024;
const [NINEP, FUSE, PIPES] = [0x01021997, 0x65735546, 0x50495045];

/** It finds the server as `console` does, and attaches as a spy, which never takes the seat. */
export async function consoleOpener(
  name: string,
  flags: ConnectionFlags,
): Promise<() => Promise<ClogSource>> {
  const { values } = await loadPreferences(flags);
  const masters = new Masters(clientSettings(flags, values, standardKeyboard()));
  const stripHigh = flags[7] ?? values.striphigh ?? false;
  return async () => {
    const chunks = await attachTo(masters, name, { mode: 'spy' });
    return { chunks: stripHigh ? chunks.map(sevenBit) : chunks, isFinite: false };
  };
}

/** Closes the file at its end. */
async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  try {
    for (let count; (count = (await file.read(buffer, 0, READ_BYTES, null)).bytesRead) > 0;)
      yield Buffer.from(buffer.subarray(0, count));
  } finally {
    await file.close();
  }
}

export async function openPath(path: string): Promise<ClogSource> {
  let file: FileHandle | undefined;
  try {
    file = await open(path, constants.O_RDONLY | constants.O_NOCTTY);
    const [stats, { type }] = await Promise.all([file.stat(), statfs(path)]);
    if (stats.isDirectory()) throw new Error('is a directory: name a console in it');
    const isMountedConsole = stats.size === 0 && (type === NINEP || type === FUSE);
    return {
      chunks: chunksOf(file),
      isFinite: type === PIPES || (stats.isFile() && !isMountedConsole),
    };
  } catch (error) {
    await file?.close().catch(() => {});
    throw new InputError(`${path}: ${describeSystemError(error)}`, { exitCode: EXIT_NO_INPUT });
  }
}
