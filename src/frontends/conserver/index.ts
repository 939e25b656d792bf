// conserver's protocol.
import type { Frontend, Site } from '../../mux/site';

export async function startConserver(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks the console protocol');
  return { close() {} };
}
