// What to write or run when an address cannot be listened on.
import type { Way } from '../access/caller';
import type { Address } from '../config/address';
import { InputError } from '../config/diagnostic';
import { errorCode } from '../os/libc';

const SETTING: Partial<Record<Way, string>> = {
  port: '-p PORT (--no-tcp --socket PATH needs none)',
  socket: '--socket PATH',
  http: '--http ADDRESS',
  '9p': '--9p ADDRESS',
  tcp: 'tcp = PORT',
  rfc2217: 'rfc2217 = PORT',
};

export function withRemedy(error: unknown, address: Address, way: Way): unknown {
  if (!(error instanceof InputError)) return error;
  const code = errorCode(error.cause);
  if (code !== 'EACCES' && code !== 'EADDRINUSE') return error;
  const first =
    code === 'EACCES'
      ? 'run as root'
      : `see whose it is with "ss ${'port' in address ? `-ltnp sport = :${address.port}` : '-lxp'}"`;
  const message = `${error.message}: ${first}, or choose another with ${SETTING[way]}`;
  return new InputError(message, { cause: error.cause });
}
