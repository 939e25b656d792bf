// Attaches a client that has logged in to a console.
import type { Console } from '../../mux/console';
import type { LoggedInClient } from './client';
import { ClientInput, type AttachedState } from './client-input';
import type { ClientWire } from './client-wire';
import { ConserverViewer } from './viewer';
import { AttachedClient } from './attached-client';
import { oneLine } from './status';

/**
 * Answers `call`, or goes on after a re-exec, and serves the client until it leaves. `name` is the
 * console as it asked for it.
 */
export async function serveAttached(
  client: LoggedInClient,
  console: Console,
  name: string,
  resumed?: AttachedState,
): Promise<void> {
  const wire: ClientWire = client.wire;
  const viewer = new ConserverViewer(client.caller, wire);
  const attachment = console.attach(viewer, {
    wantsSeat: true,
    resumes: resumed?.place,
    get program() {
      return viewer.mode === 'piped';
    },
    stalled: true,
  });
  if (typeof attachment === 'string') {
    const closed = oneLine(console.spec.motd) || 'no logins allowed at this time';
    // The client takes a reply that starts so for a referral, or for success.
    const subject = /^[\d@[]/.test(name) ? `console ${name}` : name;
    wire.dismiss(`${subject}: ${attachment === 'denied' ? 'permission denied' : closed}`);
  }
  try {
    // A spy says nothing more after `[spy]`; a client that wants the seat asks, and queues then.
    if (!attachment.isWriter) attachment.releaseSeat();
    viewer.follow(attachment);
    if (resumed) viewer.restore(resumed.screen);
    else wire.reply(attachment.isWriter ? '[attached]' : '[spy]');
    await new ClientInput(client, new AttachedClient(client, attachment, viewer), resumed).run();
  } finally {
    attachment.detach();
  }
}
