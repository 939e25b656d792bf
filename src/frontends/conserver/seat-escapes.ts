// The escapes that take the writer's seat, give it up, or lend it to a local command.
import { who } from '../../access/caller';
import type { Ending, Session } from './session';

const logging = ({ console }: Session): string =>
  console.stream.isRecording ? '' : ' (nologging)';

export function take(session: Session, force: boolean): Ending {
  const result = session.attachment.takeSeat(force);
  switch (result.outcome) {
    case 'denied':
      return 'read-only';
    case 'occupied':
      return `no, ${who(result.other)} is attached`;
    case 'bumped':
      return `bumped ${who(result.other)}${logging(session)}`;
    case 'held already':
      return `ok${logging(session)}`;
    case 'taken':
      return `attached${logging(session)}`;
  }
}

export function spy({ attachment }: Session): Ending {
  const { isWriter } = attachment;
  attachment.releaseSeat();
  return isWriter ? 'spying' : 'ok';
}

/** The client stops itself, or asks for another console; its next byte says that it is back. */
export async function stepAway(session: Session, command: 'goto' | 'suspend'): Promise<Ending> {
  const { attachment, console, screen } = session;
  const wantsSeat = attachment.isWriter || attachment.isQueued;
  attachment.releaseSeat();
  session.flush();
  session.peer.command(command);
  attachment.suspended = true;
  screen.mode = 'away';
  await session.key();
  attachment.suspended = false;
  screen.watchAgain();
  screen.believesUp = console.line !== undefined;
  if (wantsSeat) attachment.takeSeat();
  if (console.status === 'down') return ' -- line down';
  if (attachment.isWriter) return ` -- attached${logging(session)}`;
  return attachment.right === 'write' ? ' -- spy mode' : ' -- read-only';
}

/** The client asks its user for a command, and says whether that has started. */
export async function pipe(session: Session): Promise<undefined> {
  const { attachment, peer, screen } = session;
  session.flush();
  peer.command('exec');
  for (;;) {
    const frame = await peer.read();
    if (frame === 'abort') return;
    if (frame === 'exec') break;
  }
  peer.reply(attachment.isWriter ? '[rw]' : '[ro]');
  peer.leaveGap();
  if (attachment.isWriter) screen.mode = 'piped';
}
