// From the greeting to a caller whose name is believed.
import { hostname } from 'node:os';
import type { TLSSocket } from 'node:tls';
import { printable } from '../../config/text';
import { isOwner } from '../../access/access';
import type { Caller } from '../../access/caller';
import { lackOfTls, type Arrival } from '../../access/ways';
import {
  HOST_REFUSED,
  parseCommand,
  refusalFor,
  refuseForOwners,
  type Login,
  type AcceptedClient,
} from './client';
import { takeLine } from './handover';

// Linux's LOGIN_NAME_MAX.
const MAX_NAME_LENGTH = 256;

const HELP = [
  'exit         hang up',
  'help         show this list',
  'login USER   say who you are',
  'ssl          start TLS',
  'token TOKEN  log in with a token',
];

/** Undefined if the connection has become a console's line instead. */
export async function logIn(accepted: AcceptedClient): Promise<Login | undefined> {
  const { site, wire } = accepted;
  const from = accepted.connection.peer;
  let arrival: Arrival = 'address' in from ? { way: 'port', ...from } : { way: 'socket' };
  let socket: TLSSocket | undefined;
  /** The terminal line for whose caller a getty speaks. */
  let line: string | undefined;

  if ('address' in from) await admitHost(accepted, from.address);
  wire.reply('ok');
  for (;;) {
    const [word, argument] = parseCommand(await wire.readLine());
    if (word === 'exit') wire.dismiss('goodbye');
    else if (word === 'help') wire.reply(HELP);
    else if (word === 'ssl' && 'address' in from && !socket) {
      const { describeTls } = await import('../../access/client-certificate');
      const shakeHands = await accepted.encryption.prepare();
      await wire.upgrade(async (plain) => (socket = await shakeHands(plain)));
      arrival = { ...arrival, tls: socket && describeTls(socket) };
    } else if (word === 'handover' && 'uid' in from && line === undefined) {
      takeLine(accepted, from.uid, argument);
      return undefined;
    } else if (word === 'dialin' && 'uid' in from) {
      if (!isOwner(from.uid)) refuseForOwners(accepted, from.uid, word, 'unauthorized command');
      line = printable(argument).slice(0, MAX_NAME_LENGTH) || 'unknown';
      arrival = { way: 'dial-in' };
      wire.reply('ok');
    } else if (word !== 'login' && (word !== 'token' || line)) wire.reply('unknown command');
    else if (!passesTls(accepted, arrival, socket)) continue;
    else if (!argument) wire.reply(`${word} requires argument`);
    else if (argument.length > MAX_NAME_LENGTH) wire.dismiss('user name too long');
    else {
      const caller = await (word === 'token'
        ? site.access.identify({ ...arrival, proof: 'token', token: argument })
        : proveName(accepted, arrival, argument, line));
      if (caller.refusal) wire.dismiss(refusalFor(accepted, { caller, arrival }));
      wire.reply('ok');
      return { caller, arrival };
    }
  }
}

/** A client in clear may still start TLS; one whose certificate will not do is dismissed. */
function passesTls({ site, wire }: AcceptedClient, arrival: Arrival, socket?: TLSSocket): boolean {
  const lack = lackOfTls(arrival, site.settings, site.certificates);
  if (!lack) return true;
  const fault = String(socket?.authorizationError ?? 'none was given');
  const what = socket ? `no valid client certificate from ${arrival.address}: ${fault}` : 'no TLS';
  const rule = site.settings.requireClientCertificate ? 'sslreqclientcert' : 'sslrequired';
  site.access.refuse(arrival, { why: `${what}, against "${rule}"` });
  if (socket) wire.dismiss(lack);
  wire.reply(lack);
  return false;
}

async function admitHost(
  { site, wire }: AcceptedClient,
  address: string,
): Promise<'trusted' | 'allowed'> {
  const verdict = await site.access.admitHost('port', address);
  return verdict === 'rejected' ? wire.dismiss(HOST_REFUSED) : verdict;
}

function proveName(
  accepted: AcceptedClient,
  arrival: Arrival,
  user: string,
  line?: string,
): Promise<Caller> {
  const from = accepted.connection.peer;
  if ('address' in from) return fromNetwork(accepted, arrival, user, from.address);
  return line === undefined ? fromSocket(accepted, user, from.uid) : fromLine(accepted, user, line);
}

async function fromNetwork(
  accepted: AcceptedClient,
  arrival: Arrival,
  user: string,
  address: string,
): Promise<Caller> {
  const { access, passwords } = accepted.site;
  // Asked again, because a reload may have come since the greeting.
  if ((await admitHost(accepted, address)) === 'trusted')
    return access.identify({ ...arrival, proof: 'trusted host', user });
  if (await passwords.isNeededFor(user)) await demandPassword(accepted, user, address);
  return access.identify({ ...arrival, proof: 'password', user });
}

async function fromSocket(accepted: AcceptedClient, user: string, uid: number): Promise<Caller> {
  const { access } = accepted.site;
  const known = await access.identify({ way: 'socket', proof: 'kernel', uid, user });
  if (isOwner(uid) || known.user === user) return known;
  await demandPassword(accepted, user, `uid:${uid}`);
  return access.identify({ way: 'socket', proof: 'password', user });
}

/** The getty's own identity counts for nothing here. */
async function fromLine(accepted: AcceptedClient, user: string, line: string): Promise<Caller> {
  await demandPassword(accepted, user, `line:${line}`);
  return accepted.site.access.identify({ way: 'dial-in', proof: 'password', user, host: line });
}

async function demandPassword(
  { site, wire }: AcceptedClient,
  user: string,
  from: string,
): Promise<void> {
  wire.reply(`passwd? ${hostname()}`);
  const password = await wire.readLine();
  if (!(await site.passwords.check(user, password, from, wire.closed)))
    wire.dismiss('invalid password');
}
