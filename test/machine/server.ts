// The console server in the guest, under its own unit.
import { onTerminal, startUnit, writeFiles } from './guest';

export const CONFIG = '/etc/conserver.cf';

export const siteWith = (consoles) => `
default * { master localhost; rw *; logfile /var/log/gettyplex/&; }
${consoles}
`;

/** Returns once systemd has heard that it is ready. */
export async function startServer(consoles, files = {}) {
  await writeFiles({ [CONFIG]: siteWith(consoles), ...files });
  await startUnit('gettyplex');
}

/** Our client on a terminal, attached through the server's socket. */
export async function attach(name) {
  const viewer = await onTerminal(`exec gettyplex console ${name}`);
  await viewer.expect('for help]');
  return viewer;
}
