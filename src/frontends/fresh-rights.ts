// Makes an edit to the consoledb count from the very next request.
import { within } from '../os/pacing';
import type { Site } from './site';

// A reload in progress, or a consoledb on a hung mount, delays a request no longer.
const PATIENCE_MS = 2000;

export function freshRights(site: Site): Promise<void> {
  return within(PATIENCE_MS, site.refreshConsoledb(), undefined);
}
