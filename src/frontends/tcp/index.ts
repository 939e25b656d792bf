// Raw TCP and RFC 2217 endpoints.
import type { Frontend, Site } from '../../mux/site';

export async function startTcp(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks TCP endpoints');
  return { close() {} };
}
