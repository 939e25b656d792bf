// Why the client could not do what it was asked.
import { InputError } from '../config/diagnostic';
import { printable } from '../config/text';

// The statuses are those of sysexits.h.
const EXIT_STATUS = {
  /** No server answers, or it went away. */
  unreachable: 69,
  /** TLS is missing, or a certificate does not pass. */
  encryption: 69,
  /** The console's line is not up. */
  down: 69,
  /** No console has the name, or several start with it. */
  'not-found': 69,
  /** The server says no: to the host, the user or the command. */
  refused: 77,
  /** The password is wrong, or none was given. */
  password: 77,
  /** The other end is not a console server. */
  protocol: 76,
} as const;

export type FailureReason = keyof typeof EXIT_STATUS;

export class ClientError extends InputError {
  readonly reason: FailureReason;

  /** `message` may hold a server's words, so it loses its control characters. */
  constructor(reason: FailureReason, message: string, cause?: unknown) {
    super(printable(message.trim().replace(/\s*\n\s*/g, '; ')), {
      exitCode: EXIT_STATUS[reason],
      cause,
    });
    this.reason = reason;
  }
}
