// Links to ptys: console endpoints and comservd's control devices.
import type { Console } from '../../mux/console';
import { Endpoints, type WantedEndpoint } from '../endpoints';
import type { Frontend, Site } from '../site';
import { ControlDevice } from './control';
import { PtyEndpoint } from './endpoint';
import { Interpreter } from './interpreter';
import { LinkedPty } from './linked-pty';

export async function startPty(site: Site): Promise<Frontend> {
  const interpreter = new Interpreter(site);
  const caller = await site.access.identify({ way: 'pty', proof: 'endpoint' });

  const linksTo = (console: Console): WantedEndpoint[] =>
    console.spec.endpoints
      .filter((endpoint) => endpoint.kind === 'pty')
      .map(({ path }) => ({
        kind: 'pty',
        where: path,
        owner: console,
        async open(lost) {
          const endpoint = await LinkedPty.publish(
            path,
            (link) => new PtyEndpoint(site, console, caller, link, lost),
          );
          console.journal.info(`${path} leads to it, through ${endpoint.pty.target}`);
          return endpoint;
        },
      }));
  const controls = (): WantedEndpoint[] =>
    [...(site.comservd?.devices.values() ?? [])]
      .filter(({ kind }) => kind === 'ctl')
      .map(({ id, path }) => ({
        kind: 'control',
        where: path,
        owner: id,
        open: (lost) =>
          LinkedPty.publish(path, (link) => new ControlDevice(interpreter, link, lost)),
      }));

  const links = await Endpoints.keep(site, () => [
    ...controls(),
    ...site.consoles.all.flatMap(linksTo),
  ]);
  await interpreter.answerFile();
  return {
    async reload() {
      await links.reload();
      await interpreter.answerFile();
    },
    close: () => links.close(),
  };
}
