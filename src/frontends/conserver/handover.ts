// `handover TERMINAL NAME`: a getty's connection becomes the line of a console of type getty.
import { printable } from '../../config/text';
import { isOwner } from '../../access/access';
import { refuseForOwners, type Visit } from './client';
import type { Peer } from './peer';

/** Returns only if the connection now belongs to the console, or has been closed. */
export function takeLine(visit: Visit, uid: number, argument: string): void {
  const peer: Peer = visit.peer;
  const [, terminal, name = ''] = /^(\S+) +(.+)/.exec(printable(argument)) ?? [];
  if (!isOwner(uid))
    refuseForOwners(
      visit,
      uid,
      'handover',
      "only root or the server's own user may hand a line over",
    );
  if (!terminal) peer.dismiss('handover requires two arguments');
  const console = visit.site.consoles.find(name) ?? peer.dismiss(`console \`${name}' not found`);
  if (console.spec.line.kind !== 'getty') peer.dismiss(`console \`${name}' is not of type getty`);

  const socket = Object.assign(peer.release(), { terminal });
  if (console.adopt(socket)) {
    visit.connection.admit();
    socket.write('ok\r\n');
    console.journal.info(`the getty on ${terminal} has handed its line over`);
  } else {
    const state = console.downReason ?? 'in use by another line';
    socket.resume().end(`console \`${name}' is ${state}\r\n`);
  }
}
