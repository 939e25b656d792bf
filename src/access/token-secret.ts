// Making a token, and the hash by which it is known from then on.
import { createHash, randomBytes } from 'node:crypto';

/** With 256 random bits in it, a token needs no salt and no slow hash. */
export const hashOfToken = (token: string): string =>
  createHash('sha256').update(token).digest('hex');

export function newToken(): { token: string; id: string; sha256: string } {
  const id = randomBytes(4).toString('hex');
  const token = `gpx_${id}_${randomBytes(32).toString('base64url')}`;
  return { token, id, sha256: hashOfToken(token) };
}
