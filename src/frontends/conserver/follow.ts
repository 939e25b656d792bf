// How our own clients start to watch: from a place in the past, with output and notices kept apart.
import { InputError } from '../../config/diagnostic';
import type { Attachment } from '../../mux/attachment';
import type { Message } from '../../wire/conserver/framing';
import { lastOutput, pastOutput, type PastStart } from '../past-output';
import type { AttachedClient } from './attached-client';
import { earlierEchoes } from './earlier-echoes';

const MAX_LINES = 10_000;
const tickets = new WeakMap<Attachment, unknown>();

function count(value: unknown): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return value;
  throw new InputError('a position, a time or a count is a whole number');
}

/**
 * A client keeps one ticket through its reconnections. The server may not have noticed yet that the
 * earlier connection is dead, and that must not keep the seat from its own user.
 */
export function showTicket({ attachment, console }: AttachedClient, { ticket }: Message): object {
  if (typeof ticket !== 'string') throw new InputError('a ticket is a text');
  const earlier = console.attachments.find(
    (other) => tickets.get(other) === ticket && other.caller.user === attachment.caller.user,
  );
  tickets.set(attachment, ticket);
  if (earlier && earlier !== attachment) {
    if (earlier.isWriter) attachment.takeSeat(true);
    earlier.evict({ cause: 'admin', by: attachment.caller });
  }
  return {};
}

async function sendPast(attached: AttachedClient, start: PastStart): Promise<void> {
  const { site, attachment, viewer, wire } = attached;
  for await (const piece of pastOutput(site, attachment, start, wire.closed)) {
    if ('gap' in piece) wire.say(`\r\n[-- ${piece.gap} --]\r\n`, { notice: 'dropped' });
    else if (!viewer.sendFrom(piece.position, piece.bytes)) await viewer.drained();
  }
}

/** Stands in for the escape that ends the handshake. The first `position` message says yes. */
export async function follow(attached: AttachedClient, request: Message): Promise<object> {
  const { site, attachment, console, viewer, wire } = attached;
  const { stream } = console;
  const [from, since, lines] = [request.from, request.since, request.lines].map(count);
  const epoch = typeof request.epoch === 'string' ? request.epoch : undefined;
  const { position } = attachment;
  if (viewer.isConnected) throw new InputError('output has begun already');
  if (from !== undefined && from > stream.end && epoch === undefined)
    throw new InputError(`${console.name} has no position ${from}: its output ends at ${position}`);

  const isSameCount = from !== undefined && (epoch ?? stream.epoch) === stream.epoch;
  viewer.countFrom(isSameCount ? Math.min(from, position) : position);
  if (request.echoes === true && (from ?? since ?? lines) !== undefined)
    wire.sendMessage({ type: 'echoes', echoes: await earlierEchoes(attached) });
  if (from !== undefined || since !== undefined) {
    await sendPast(attached, { from, since, epoch });
  } else if (lines) {
    const bytes = await lastOutput(site, attachment, Math.min(lines, MAX_LINES));
    viewer.sendFrom(position - bytes.length, bytes);
  }
  // A person would rather catch up with a flood; a script must not miss what it waits for.
  if (!viewer.showsMessages) viewer.fillGap = (from) => sendPast(attached, { from });
  // Whoever knows a position may come back for what follows it.
  wire.closed.addEventListener('abort', () => stream.isEnded || site.history.position(console));
  viewer.connect();
  return {};
}
