// Raw TCP and RFC 2217 endpoints: ports that each lead to one console and ask for no name.
import { formatAddress } from '../../config/address';
import { endpointAddressOf } from '../../config/listening';
import type { Console } from '../../mux/console';
import { Endpoints, type WantedEndpoint } from '../endpoints';
import type { Frontend, Site } from '../site';
import { TcpEndpoint } from './endpoint';

function endpointsOf(site: Site, console: Console): WantedEndpoint[] {
  return console.spec.endpoints
    .filter((spec) => spec.kind !== 'pty')
    .map((spec) => ({
      kind: spec.kind,
      where: formatAddress(endpointAddressOf(spec, site.settings)),
      options: [spec.readOnly, spec.kickOld],
      owner: console,
      open: () => new TcpEndpoint(site, console, spec).listen(),
    }));
}

export function startTcp(site: Site): Promise<Frontend> {
  return Endpoints.keep(site, () => site.consoles.all.flatMap((one) => endpointsOf(site, one)));
}
