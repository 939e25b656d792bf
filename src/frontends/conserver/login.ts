// From the greeting to a caller whose name is believed.
import { hostname } from 'node:os';
import type { TLSSocket } from 'node:tls';
import { printable } from '../../config/text';
import { isOwner } from '../../access/access';
import type { Caller } from '../../access/caller';
import { HOST_REFUSED, lackOfTls, parseCommand, type Login, type Visit } from './client';
import { takeLine } from './handover';

// Linux's LOGIN_NAME_MAX.
const MAX_NAME_LENGTH = 256;

const HELP = [
  'exit         hang up',
  'help         show this list',
  'login USER   say who you are',
  'ssl          start TLS',
];

/** Undefined if the connection has become a console's line instead. */
export async function logIn(visit: Visit): Promise<Login | undefined> {
  const { site, peer } = visit;
  const from = visit.connection.peer;
  let tls: TLSSocket | undefined;
  /** The terminal line for whose caller a getty speaks. */
  let line: string | undefined;

  if ('address' in from) await judge(visit, from.address);
  peer.reply('ok');
  for (;;) {
    const [word, argument] = parseCommand(await peer.readLine());
    if (word === 'exit') peer.dismiss('goodbye');
    else if (word === 'help') peer.reply(HELP);
    else if (word === 'ssl' && 'address' in from && !tls) {
      const shakeHands = await visit.encryption.prepare();
      await peer.upgrade(async (plain) => (tls = await shakeHands(plain)));
    } else if (word === 'handover' && 'uid' in from && line === undefined) {
      takeLine(visit, from.uid, argument);
      return undefined;
    } else if (word === 'dialin' && 'uid' in from) {
      if (!isOwner(from.uid)) peer.dismiss('unauthorized command');
      line = printable(argument).slice(0, MAX_NAME_LENGTH) || 'unknown';
      peer.reply('ok');
    } else if (word !== 'login') peer.reply('unknown command');
    else if (!passesTls(visit, tls)) continue;
    else if (!argument) peer.reply('login requires argument');
    else if (argument.length > MAX_NAME_LENGTH) peer.dismiss('user name too long');
    else {
      const { policy } = site.access;
      const caller = await ('address' in from
        ? fromNetwork(visit, argument, from.address)
        : line === undefined
          ? fromSocket(visit, argument, from.uid)
          : fromLine(visit, argument, line));
      peer.reply('ok');
      return { caller, tls, policy };
    }
  }
}

/** A client in clear may still start TLS; one whose certificate will not do is dismissed. */
function passesTls(visit: Visit, tls: TLSSocket | undefined): boolean {
  const lack = lackOfTls(visit, tls);
  if (lack && tls) {
    const reason = String(tls.authorizationError ?? 'none was given');
    visit.site.journal.error(`no valid client certificate from ${tls.remoteAddress}: ${reason}`);
    visit.peer.dismiss(lack);
  }
  if (lack) visit.peer.reply(lack);
  return !lack;
}

async function judge({ site, peer }: Visit, address: string): Promise<'trusted' | 'allowed'> {
  const verdict = await site.access.judge(address);
  if (verdict !== 'rejected') return verdict;
  site.journal.detail(`refused a connection from ${address}, which the host list rejects`);
  return peer.dismiss(HOST_REFUSED);
}

async function fromNetwork(visit: Visit, user: string, address: string): Promise<Caller> {
  const { access, passwords } = visit.site;
  // Asked again, because a reload may have come since the greeting.
  if ((await judge(visit, address)) === 'trusted')
    return access.identify({ proof: 'trusted host', user, address });
  if (await passwords.isNeededFor(user)) await demandPassword(visit, user, address);
  return access.identify({ proof: 'password', user, address });
}

async function fromSocket(visit: Visit, user: string, uid: number): Promise<Caller> {
  const { access } = visit.site;
  const known = await access.identify({ proof: 'kernel', uid, user });
  if (isOwner(uid) || known.user === user) return known;
  await demandPassword(visit, user, `uid:${uid}`);
  return access.identify({ proof: 'password', user });
}

/** The getty's own identity counts for nothing here. */
async function fromLine(visit: Visit, user: string, line: string): Promise<Caller> {
  await demandPassword(visit, user, `line:${line}`);
  return visit.site.access.identify({ proof: 'password', user, host: line, confined: true });
}

async function demandPassword({ site, peer }: Visit, user: string, from: string): Promise<void> {
  peer.reply(`passwd? ${hostname()}`);
  const password = await peer.readLine();
  if (!(await site.passwords.check(user, password, from, peer.closed)))
    peer.dismiss('invalid password');
}
