// Links to ptys: console endpoints and comservd control devices.
import type { Frontend, Site } from '../../mux/site';

export async function startPty(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks pty links');
  return { close() {} };
}
