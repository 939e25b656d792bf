// The server's TLS credentials, for every frontend that speaks TLS.
import { readFileSync } from 'node:fs';
import type { Settings } from '../config/settings';

export interface Certificates {
  /** One PEM file with the chain and the key. */
  readonly credentials?: Buffer;
  readonly authorities?: Buffer;
}

/** Called at the start and on each reload. Throws an `InputError`, which refuses the reload. */
export async function loadCertificates(settings: Settings): Promise<Certificates> {
  return {
    credentials: settings.credentials ? readFileSync(settings.credentials) : undefined,
    authorities: settings.caFile ? readFileSync(settings.caFile) : undefined,
  };
}
