// Sends single messages to Unix datagram sockets, which Node has no class for.
import { closeSync } from 'node:fs';
import { native } from './libc';

const socket = native('int socket(int domain, int type, int protocol)');
const sendto = native(
  'long sendto(int fd, const void *bytes, size_t count, int flags, const void *to, uint32 size)',
);
const AF_UNIX = 1;
const DATAGRAM_NONBLOCK_CLOEXEC = 2 | 0x800 | 0x80000;

/** Never waits. A path that starts with `@` is abstract. False if the message was not taken. */
export function sendDatagram(path: string, message: Buffer): boolean {
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(path.replace(/^@/, '\0'))]);
  const fd = socket(AF_UNIX, DATAGRAM_NONBLOCK_CLOEXEC, 0);
  if (fd < 0) return false;
  const sent = sendto(fd, message, message.length, 0, address, address.length);
  closeSync(fd);
  return sent >= 0;
}
