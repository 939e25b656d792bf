// Who runs the client.
import { userInfo } from 'node:os';

/** The name of the account, or its number if it has none, as in some containers. */
export function ownUserName(): string {
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}
