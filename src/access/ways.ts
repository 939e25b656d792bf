// The ways in: what each can ask of a caller, and what it makes of a host list's verdict.
import type { HostVerdict } from '../config/access';
import type { Settings } from '../config/settings';
import type { Way } from './caller';
import type { Certificates, Tls } from './certificates';
import type { HostRuling } from './host-list';

interface WayFacts {
  readonly title: string;
  /** If it has none to ask for, only a trusted host gets in. */
  readonly asksPassword: boolean;
  /** What holds while the files have no access block and no default access. */
  readonly unlisted: { readonly loopback: HostVerdict; readonly remote: HostVerdict };
}

const everyone = (verdict: HostVerdict): WayFacts['unlisted'] => ({
  loopback: verdict,
  remote: verdict,
});

// prettier-ignore
export const WAYS: Readonly<Record<Way, WayFacts>> = {
  // As conserver. It is the only way that listens without having been asked to.
  port: { title: 'console port', asksPassword: true, unlisted: everyone('rejected') },
  socket: { title: 'socket', asksPassword: true, unlisted: everyone('rejected') },
  'dial-in': { title: 'dial-in', asksPassword: true, unlisted: everyone('rejected') },
  http: { title: 'HTTP', asksPassword: true, unlisted: everyone('allowed') },
  '9p': { title: '9P', asksPassword: false, unlisted: { loopback: 'trusted', remote: 'rejected' } },
  // The address that an endpoint listens on is then the only barrier.
  tcp: { title: 'raw TCP', asksPassword: false, unlisted: everyone('trusted') },
  rfc2217: { title: 'RFC 2217', asksPassword: false, unlisted: everyone('trusted') },
  pty: { title: 'pty', asksPassword: false, unlisted: everyone('rejected') },
};

export function onWay(way: Way, ruling: HostRuling): HostRuling {
  const { title, asksPassword } = WAYS[way];
  if (ruling.verdict !== 'allowed' || asksPassword) return ruling;
  const why = `${title} cannot ask for a password, so it needs "trusted" and not ${ruling.why}`;
  return { ...ruling, verdict: 'rejected', why };
}

/** How a connection came. */
export interface Arrival {
  readonly way: Way;
  /** The IP address, for a caller from the network. */
  readonly address?: string | undefined;
  readonly tls?: Tls | undefined;
}

/** The console protocol's words, if the site asks for more TLS than a connection has. */
export function lackOfTls(
  { way, tls }: Arrival,
  { requireTls, requireClientCertificate }: Settings,
  { authorities }: Certificates,
): string | undefined {
  // HTTP takes no secret in clear from another host, whatever the settings.
  if (!tls)
    return way === 'port' && (requireTls || requireClientCertificate)
      ? 'encryption required'
      : undefined;
  return requireClientCertificate && !tls.isVouchedFor(authorities)
    ? 'valid client certificate required'
    : undefined;
}
