// The one buffer that every read in the process lands in, and cheap views of such buffers.

/** What `subarray` makes, at a third of its cost where the memory is at hand. */
export const BufferView = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBufferLike,
  offset: number,
  length: number,
) => Buffer;

export const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

// Making a view costs more than reading a keystroke, so those of the usual lengths are kept.
const views = new Array<Buffer | undefined>(1024).fill(undefined);

/** Valid until the next read. */
export function bytesRead(count: number): Buffer {
  if (count >= views.length) return READ_BUFFER.subarray(0, count);
  return (views[count] ??= READ_BUFFER.subarray(0, count));
}
