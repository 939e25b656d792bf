// Works out, from the flags and console.cf, which server a client command talks to and how.
import { existsSync } from 'node:fs';
import { mastersOptions } from '../client/client';
import type { ServerAddress } from '../client/connection';
import type { Keyboard } from '../client/keyboard';
import { askPassword } from '../client/password';
import { readPreferences, systemFile, userFile, type Preferences } from '../client/preferences';
import type { MastersOptions } from '../client/masters';
import { DEFAULT_SOCKET } from '../config/address';
import type { ClientValues } from '../config/conserver/client-keywords';
import { formatDiagnostic, InputError } from '../config/diagnostic';
import { CONSERVER_PORT } from '../config/port-numbers';
import { linesOf, readSource } from '../config/source';
import { printable } from '../config/text';
import type { ConnectionFlags } from './client-flags';
import { EXIT_BAD_CONFIG, EXIT_NO_INPUT } from './exit';

export const DEFAULT_MASTER = 'localhost';

function missingInput(error: unknown): never {
  throw error instanceof InputError
    ? new InputError(error.message, { exitCode: EXIT_NO_INPUT })
    : error;
}

/** Prints what is wrong in the files, and goes on. */
export async function loadPreferences(
  flags: ConnectionFlags,
  { ownFile = true } = {},
): Promise<Preferences> {
  const paths = [flags.n ? undefined : systemFile(), flags.C ?? (ownFile ? userFile() : undefined)];
  const preferences = await readPreferences(paths.filter((path) => path !== undefined)).catch(
    missingInput,
  );
  for (const diagnostic of preferences.diagnostics) console.error(formatDiagnostic(diagnostic));
  return preferences;
}

/** Flags win over GETTYPLEX_SOCKET, that over console.cf, and that over a socket that is merely there. */
export function chooseServer(
  flags: ConnectionFlags,
  values: ClientValues,
  socketExists = existsSync(DEFAULT_SOCKET),
): ServerAddress {
  if (flags.socket !== undefined) return { path: flags.socket };
  const flagged = flags.M !== undefined || flags.p !== undefined;
  const configured = values.master !== undefined || values.port !== undefined;
  if (!flagged && (process.env.GETTYPLEX_SOCKET || (!configured && socketExists)))
    return { path: DEFAULT_SOCKET };
  const host = flags.M ?? values.master ?? DEFAULT_MASTER;
  if (host.includes('/')) return { path: host };
  return { host: host.replace(/^\[(.*)\]$/, '$1'), port: flags.p ?? values.port ?? CONSERVER_PORT };
}

function readPassword(path: string): string {
  try {
    return linesOf(readSource(path))[0]?.text ?? '';
  } catch (error) {
    return missingInput(error);
  }
}

/** What to say when nothing listens there. */
function adviceFor(server: ServerAddress, flags: ConnectionFlags, values: ClientValues): string {
  const start = 'with "systemctl start gettyplex", "gettyplex serve" or "gettyplex share DEVICE"';
  if ('path' in server) return `; its server has stopped: start it ${start}`;
  if ((flags.M ?? flags.p ?? values.master ?? values.port) !== undefined)
    return `; check the host and the port (-M, -p), or start a server there ${start}`;
  return `, and there is no socket ${DEFAULT_SOCKET}: start a server ${start}, or name one with --socket or -M`;
}

export function clientSettings(
  flags: ConnectionFlags,
  values: ClientValues,
  keyboard: Keyboard,
): MastersOptions {
  const server = chooseServer(flags, values);
  const local = 'path' in server;
  const tlsOff = flags.E ?? (values.sslenabled === false && flags.caFile === undefined);
  if (values.checkUnknown && !local && !tlsOff && flags.caFile === undefined) {
    const problem =
      "the mistake above may hide an authority to check the server's certificate against";
    throw new InputError(`${problem}: mend it, or leave the file out with -n or -C`, {
      exitCode: EXIT_BAD_CONFIG,
    });
  }
  const options = mastersOptions({
    server,
    // On the socket the kernel says who we are.
    user:
      flags.l ??
      (local ? undefined : values.username || process.env.LOGNAME || process.env.USER || undefined),
    password:
      flags.passwordFile === undefined
        ? (request) => askPassword(keyboard, request)
        : readPassword(flags.passwordFile),
    tokenFile: flags.tokenFile,
    tls: tlsOff ? 'off' : (flags.U ?? values.sslrequired === false) ? 'preferred' : 'required',
    credentials: flags.c ?? values.sslcredentials,
    caFile: flags.caFile ?? values.sslcacertificatefile,
    caFolder: flags.caFile === undefined ? values.sslcacertificatepath : undefined,
    trace: flags.D && ((line) => void process.stderr.write(`${printable(line)}\r\n`)),
  });
  // A doubt about the authority also rules out being sent on from the socket to TCP.
  const followRedirects = !(local && values.checkUnknown);
  return {
    ...options,
    port: flags.p ?? values.port ?? CONSERVER_PORT,
    followRedirects,
    adviceIfAbsent: adviceFor(server, flags, values),
  };
}
