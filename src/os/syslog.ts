// Sends messages to the system's log. It never waits: a missing or stalled logger loses them.
import { closeSync } from 'node:fs';
import { native } from './libc';

const SEVERITIES = { error: 3, warning: 4, notice: 5, info: 6, debug: 7 };
const FACILITIES = { daemon: 3, auth: 4, authpriv: 10 };

export type Severity = keyof typeof SEVERITIES;
export type Facility = keyof typeof FACILITIES;

// libc's own syslog() blocks for as long as the logger's queue is full.
const socket = native('int socket(int domain, int type, int protocol)');
const connect = native('int connect(int fd, const void *address, uint32 size)');
const send = native('long send(int fd, const void *bytes, size_t count, int flags)');
const [AF_UNIX, SOCK_STREAM, SOCK_DGRAM] = [1, 1, 2];
const [SOCK_NONBLOCK, SOCK_CLOEXEC, MSG_NOSIGNAL] = [0x800, 0x80000, 0x4000];

const MAX_MESSAGE_LENGTH = 4000;

/** `Dec  5 01:02:03`, as RFC 3164 has it. */
function timestamp(now: Date): string {
  const [, month, day = '', , time] = now.toString().split(' ');
  return `${month} ${day.replace(/^0/, ' ')} ${time}`;
}

/** Says whether a logger took the message. */
export function syslog(severity: Severity, message: string, facility: Facility = 'auth'): boolean {
  const priority = FACILITIES[facility] * 8 + SEVERITIES[severity];
  const text = message.slice(0, MAX_MESSAGE_LENGTH).replace(/[\x00-\x1f\x7f]/g, ' ');
  const record = `<${priority}>${timestamp(new Date())} gettyplex[${process.pid}]: ${text}`;
  const address = Buffer.from('\0\0/dev/log\0');
  address.writeUInt16LE(AF_UNIX);

  return [SOCK_DGRAM, SOCK_STREAM].some((type) => {
    const fd = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) return false;
    const bytes = Buffer.from(type === SOCK_STREAM ? `${record}\0` : record);
    const sent =
      connect(fd, address, address.length) === 0 && send(fd, bytes, bytes.length, MSG_NOSIGNAL) > 0;
    closeSync(fd);
    return sent;
  });
}
