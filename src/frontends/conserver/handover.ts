// `handover TERMINAL NAME`: a getty's connection becomes the line of a console of type getty.
import { printable } from '../../config/text';
import { isOwner } from '../../access/access';
import { refuseForOwners, type AcceptedClient } from './client';
import type { ClientWire } from './client-wire';

/** Returns only if the connection now belongs to the console, or has been closed. */
export function takeLine(accepted: AcceptedClient, uid: number, argument: string): void {
  const wire: ClientWire = accepted.wire;
  const [, terminal, name = ''] = /^(\S+) +(.+)/.exec(printable(argument)) ?? [];
  if (!isOwner(uid))
    refuseForOwners(
      accepted,
      uid,
      'handover',
      "only root or the server's own user may hand a line over",
    );
  if (!terminal) wire.dismiss('handover requires two arguments');
  const console = accepted.site.consoles.find(name) ?? wire.dismiss(`console \`${name}' not found`);
  if (console.spec.line.kind !== 'getty') wire.dismiss(`console \`${name}' is not of type getty`);

  const socket = Object.assign(wire.release(), { terminal });
  if (console.adopt(socket)) {
    accepted.connection.admit();
    socket.write('ok\r\n');
    console.journal.info(`the getty on ${terminal} has handed its line over`);
  } else {
    const state = console.downReason ?? 'in use by another line';
    socket.resume().end(`console \`${name}' is ${state}\r\n`);
  }
}
