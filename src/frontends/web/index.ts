// The browser console, API and metrics.
import type { Frontend, Site } from '../../mux/site';

export async function startWeb(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks the browser console');
  return { close() {} };
}
