// Sends messages to the system's log. It never waits: a missing or stalled logger loses them.
import { fstatSync } from 'node:fs';
import { sendDatagram } from './datagram';

const SEVERITIES = { error: 3, warning: 4, notice: 5, info: 6, debug: 7 };
const FACILITIES = { daemon: 3, auth: 4, authpriv: 10 };

export type Severity = keyof typeof SEVERITIES;
export type Facility = keyof typeof FACILITIES;

const MAX_MESSAGE_LENGTH = 4000;

/** `Dec  5 01:02:03`, as RFC 3164 has it. */
function timestamp(now: Date): string {
  const [, month, day = '', , time] = now.toString().split(' ');
  return `${month} ${day.replace(/^0/, ' ')} ${time}`;
}

/** Whether this stream goes to the journal. The variable is inherited, so it counts only if it names the very stream. */
export function leadsToSystemd(fd: number): boolean {
  const { dev, ino } = fstatSync(fd, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Says whether a logger took the message. */
export function syslog(severity: Severity, message: string, facility: Facility = 'auth'): boolean {
  const priority = FACILITIES[facility] * 8 + SEVERITIES[severity];
  const text = message.slice(0, MAX_MESSAGE_LENGTH).replace(/[\x00-\x1f\x7f]/g, ' ');
  const record = `<${priority}>${timestamp(new Date())} gettyplex[${process.pid}]: ${text}`;
  // libc's own syslog() blocks for as long as the logger's queue is full.
  return sendDatagram('/dev/log', Buffer.from(record));
}
