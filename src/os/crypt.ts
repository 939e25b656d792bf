// Checks a password against a hash with the system's crypt(3), off the main thread.
import { load, type LibraryHandle } from './koffi';
import { timingSafeEqual } from 'node:crypto';
import { bind } from './libc';
import { Lane } from './pacing';

const PROTOTYPE = 'const char *crypt_r(const void *password, const char *setting, void *scratch)';
// `struct crypt_data` has 32 KiB in libxcrypt, and 128 KiB and a little in older glibc.
const SCRATCH_BYTES = 132 * 1024;
const lane = new Lane(2);

let crypt: ReturnType<LibraryHandle['func']> | undefined;

function bindCrypt(): ReturnType<LibraryHandle['func']> {
  for (const name of ['libcrypt.so.1', 'libcrypt.so.2']) {
    try {
      return load(name).func(PROTOTYPE);
    } catch {
      // Distributions have one or the other, and musl has it in the C library.
    }
  }
  return bind(PROTOTYPE);
}

/** False too for a hash of a kind that the system does not know, such as `*` or `!`. */
export async function matchesHash(password: Buffer, hash: string): Promise<boolean> {
  // C would stop reading there.
  if (password.includes(0)) return false;
  const call = (crypt ??= bindCrypt());
  const computed = await lane.run(async () => {
    const [text, scratch] = [Buffer.concat([password, Buffer.of(0)]), Buffer.alloc(SCRATCH_BYTES)];
    try {
      return await new Promise<string | null>((resolve, reject) =>
        call.async(text, hash, scratch, (error: unknown, result: string | null) =>
          error ? reject(error) : resolve(result),
        ),
      );
    } finally {
      text.fill(0);
      scratch.fill(0);
    }
  });
  // A result that starts with a star is crypt's way to fail.
  if (!computed || computed.startsWith('*')) return false;
  const [got, wanted] = [Buffer.from(computed), Buffer.from(hash)];
  return got.length === wanted.length && timingSafeEqual(got, wanted);
}
