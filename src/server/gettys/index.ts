// Runs the gettys of a ttys file.
import type { Frontend, Site } from '../../mux/site';

export async function startGettys(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks ttys support');
  return { close() {} };
}
