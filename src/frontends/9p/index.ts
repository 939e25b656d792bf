// Consoles as files.
import type { Frontend, Site } from '../../mux/site';

export async function start9p(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks 9P');
  return { close() {} };
}
