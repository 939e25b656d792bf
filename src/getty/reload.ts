// `agetty --reload`: the file whose touching tells every waiting getty, util-linux's too, to look again.
import { closeSync, futimesSync, openSync } from 'node:fs';

export const RELOAD_FILE = '/run/agetty.reload';

export function requestReload(): void {
  const fd = openSync(RELOAD_FILE, 'a', 0o600);
  try {
    futimesSync(fd, new Date(), new Date());
  } finally {
    closeSync(fd);
  }
}
