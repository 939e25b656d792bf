// Why the client could not do what it was asked.
import { InputError } from '../config/diagnostic';
import { EXIT_PROTOCOL, EXIT_REFUSED, EXIT_UNAVAILABLE } from '../config/exit-status';
import { printable } from '../config/text';
import { adviceOn } from './advice';

const EXIT_STATUS = {
  /** No server answers, or it went away. */
  unreachable: EXIT_UNAVAILABLE,
  /** TLS is missing, or a certificate does not pass. */
  encryption: EXIT_UNAVAILABLE,
  /** The console's line is not up. */
  down: EXIT_UNAVAILABLE,
  /** No console has the name, or several start with it. */
  'not-found': EXIT_UNAVAILABLE,
  /** The server says no: to the host, the user or the command. */
  refused: EXIT_REFUSED,
  /** The password is wrong, or none was given. */
  password: EXIT_REFUSED,
  /** The other end is not a console server. */
  protocol: EXIT_PROTOCOL,
  /** What was expected did not come in time. */
  timeout: 1,
  /** An abort text came first. */
  aborted: 1,
  /** A task ended badly. */
  failed: 1,
} as const;

export type FailureReason = keyof typeof EXIT_STATUS;

export class ClientError extends InputError {
  readonly reason: FailureReason;
  /** After a wait that failed: the end of the console's output, as plain text. */
  declare readonly lastLines?: readonly string[];

  /** `message` may hold a server's words, so it loses its control characters. */
  constructor(reason: FailureReason, message: string, cause?: unknown) {
    super(printable(message.trim().replace(/\s*\n\s*/g, '; ')), {
      exitCode: EXIT_STATUS[reason],
      cause,
    });
    this.reason = reason;
  }

  /** What to do next. It is no part of the message, whose words scripts may match. */
  get advice(): string | undefined {
    return adviceOn(this.message);
  }
}

/** For the end of a message about failing to reach the server. It has no socket unless told to. */
export function socketHint(path: string, error: unknown): string {
  const isMissing = error instanceof Error && 'code' in error && error.code === 'ENOENT';
  return isMissing ? ` (start the server with --socket ${path})` : '';
}
