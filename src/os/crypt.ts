// Checks and makes password hashes with the system's crypt(3), off the main thread.
import { load, type LibraryHandle } from './koffi';
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { bind } from './libc';
import { Lane } from './pacing';

const PROTOTYPE = 'const char *crypt_r(const void *password, const char *setting, void *scratch)';
// `struct crypt_data` has 32 KiB in libxcrypt, and 128 KiB and a little in older glibc.
const SCRATCH_BYTES = 132 * 1024;
const GENSALT =
  'const char *crypt_gensalt(const char *prefix, unsigned long count, const void *random, int size)';
const SALT_BYTES = 16;
const SHA512_ROUNDS = 100_000;
const lane = new Lane(2);

let crypt: ReturnType<LibraryHandle['func']> | undefined;

function bindCrypt(prototype: string): ReturnType<LibraryHandle['func']> {
  for (const name of ['libcrypt.so.1', 'libcrypt.so.2']) {
    try {
      return load(name).func(prototype);
    } catch {
      // Distributions have one or the other, and musl has it in the C library.
    }
  }
  return bind(prototype);
}

/** Undefined for a setting of a kind that the system does not know, such as `*` or `!`. */
async function hashWith(password: Buffer, setting: string): Promise<string | undefined> {
  // C would stop reading there.
  if (password.includes(0)) return undefined;
  const call = (crypt ??= bindCrypt(PROTOTYPE));
  const computed = await lane.run(async () => {
    const [text, scratch] = [Buffer.concat([password, Buffer.of(0)]), Buffer.alloc(SCRATCH_BYTES)];
    try {
      return await new Promise<string | null>((resolve, reject) =>
        call.async(text, setting, scratch, (error: unknown, result: string | null) =>
          error ? reject(error) : resolve(result),
        ),
      );
    } finally {
      text.fill(0);
      scratch.fill(0);
    }
  });
  // A result that starts with a star is crypt's way to fail.
  return !computed || computed.startsWith('*') ? undefined : computed;
}

/** The system's preferred method with a fresh salt, or SHA-512 where it names none. */
function newSetting(): string {
  const salt = randomBytes(SALT_BYTES);
  try {
    const setting: unknown = bindCrypt(GENSALT)(null, 0, salt, salt.length);
    if (typeof setting === 'string') return setting;
  } catch {
    // Only libxcrypt has it.
  }
  return `$6$rounds=${SHA512_ROUNDS}$${salt.toString('base64').replaceAll('+', '.').slice(0, 16)}$`;
}

export async function makeHash(password: Buffer): Promise<string> {
  const hash = await hashWith(password, newSetting());
  if (hash === undefined) throw new Error("the system's crypt(3) cannot hash this password");
  return hash;
}

export async function matchesHash(password: Buffer, hash: string): Promise<boolean> {
  const computed = await hashWith(password, hash);
  if (computed === undefined) return false;
  const [got, wanted] = [Buffer.from(computed), Buffer.from(hash)];
  return got.length === wanted.length && timingSafeEqual(got, wanted);
}
