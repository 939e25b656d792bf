// The escapes that take the writer's seat, give it up, or lend it to a local command.
import { who } from '../../access/caller';
import type { ReplyEnd, AttachedClient } from './attached-client';

const logging = ({ console }: AttachedClient): string =>
  console.stream.isRecording ? '' : ' (nologging)';

export function take(attached: AttachedClient, force: boolean): ReplyEnd {
  const result = attached.attachment.takeSeat(force);
  switch (result.outcome) {
    case 'denied':
      return 'read-only';
    case 'occupied':
      return `no, ${who(result.other)} is attached`;
    case 'bumped':
      return `bumped ${who(result.other)}${logging(attached)}`;
    case 'held already':
      return `ok${logging(attached)}`;
    case 'taken':
      return `attached${logging(attached)}`;
  }
}

export function spy({ attachment }: AttachedClient): ReplyEnd {
  const { isWriter } = attachment;
  attachment.releaseSeat();
  return isWriter ? 'spying' : 'ok';
}

/** The client stops itself, or asks for another console; its next byte says that it is back. */
export async function stepAway(
  attached: AttachedClient,
  command: 'goto' | 'suspend',
): Promise<ReplyEnd> {
  const { attachment, console, viewer } = attached;
  const wantsSeat = attachment.isWriter || attachment.isQueued;
  attachment.releaseSeat();
  attached.flush();
  attached.wire.command(command);
  attachment.suspended = true;
  viewer.mode = 'away';
  await attached.key();
  attachment.suspended = false;
  viewer.watchAgain();
  viewer.believesUp = console.line !== undefined;
  if (wantsSeat) attachment.takeSeat();
  if (console.status === 'down') return ' -- line down';
  if (attachment.isWriter) return ` -- attached${logging(attached)}`;
  return attachment.right === 'write' ? ' -- spy mode' : ' -- read-only';
}

/** The client asks its user for a command, and says whether that has started. */
export async function pipe(attached: AttachedClient): Promise<undefined> {
  const { attachment, wire, viewer } = attached;
  attached.flush();
  wire.command('exec');
  for (;;) {
    const frame = await wire.read();
    if (frame === 'abort') return;
    if (frame === 'exec') break;
  }
  wire.reply(attachment.isWriter ? '[rw]' : '[ro]');
  wire.leaveGap();
  if (attachment.isWriter) viewer.mode = 'piped';
}
