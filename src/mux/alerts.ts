// Runs a command when a console shows a text.
import type { Frontend, Site } from './site';

export async function startAlerts(site: Site): Promise<Frontend> {
  site.journal.error('this build lacks alerts');
  return { close() {} };
}
