// Takes a connection that a server has attached to a console, up to the start of its output.
import type { ServerConnection } from './connection';
import { Feed } from './feed';
import { shakeHands, type HandshakeOptions, type Welcome } from './handshake';

export interface Joined {
  readonly feed: Feed;
  readonly welcome: Welcome;
}

/** A server has attached us, and `reply` is its word for how. */
export interface Called {
  readonly connection: ServerConnection;
  readonly reply: string;
}

/** Closes the connection if it fails. */
export async function join(
  { connection, reply }: Called,
  options: HandshakeOptions & { readonly stripHigh?: boolean },
): Promise<Joined> {
  try {
    const welcome = await shakeHands(connection, reply, options);
    return { feed: new Feed(connection, welcome.place, options.stripHigh), welcome };
  } catch (error) {
    connection.close();
    throw error;
  }
}
