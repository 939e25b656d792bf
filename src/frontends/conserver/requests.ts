// What our own clients may ask of the console that they are attached to, as one table.
import { InputError } from '../../config/diagnostic';
import { setWindow } from '../../mux/port-controls';
import type { Message } from '../../wire/conserver/framing';
import { follow, showTicket } from './follow';
import type { AttachedClient } from './attached-client';

/** Gives the fields of the reply. An `InputError` is a refusal, and the client is told its text. */
type Handler = (attached: AttachedClient, request: Message) => object | Promise<object>;

function takeWindow({ attachment }: AttachedClient, { rows, columns }: Message): object {
  setWindow(attachment, { rows: Number(rows), columns: Number(columns) });
  return {};
}

const REQUESTS = new Map<string, Handler>([
  ['ticket', showTicket],
  ['follow', follow],
  ['state', ({ state, console }) => ({ state, reason: console.downReason })],
  ['window', takeWindow],
]);

/** Requests keep their place among typed bytes. Only one with an `id` gets a reply. */
export async function answerRequest(attached: AttachedClient, request: Message): Promise<void> {
  const handle = REQUESTS.get(request.type);
  let fields: object;
  try {
    fields = handle ? await handle(attached, request) : { error: 'unknown request' };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    fields = { error: error.message };
  }
  if (request.id !== undefined)
    attached.wire.sendMessage({ ...fields, type: 'reply', id: request.id });
}
