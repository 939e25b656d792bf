// The mark of the server that runs a ttys file. A second one's gettys would hang up the first one's.
// It is also the way to ask that server for a re-exec, since it may listen nowhere else.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { isOwner } from '../access/access';
import { REEXEC_REFUSED, ttysSocket } from '../config/reexec';
import type { Site } from '../frontends/site';
import { peerCredentials } from '../os/sockets';

function answer(site: Pick<Site, 'reexec' | 'journal'>, socket: Socket): void {
  socket.on('error', () => {}).unref();
  const { uid } = peerCredentials(socket);
  if (!isOwner(uid)) return void socket.end('unauthorized command\r\n', () => socket.destroy());
  socket.write('ok\r\n');
  createInterface({ input: socket })
    .on('error', () => {})
    .once('line', (line) => {
      const [command, program] = /^reexec(?: (.+))?$/.exec(line) ?? [];
      if (!command) return void socket.end('unknown command\r\n');
      site.journal.info(`${line} command by uid ${uid}`);
      void site.reexec(socket, program).then((why) => socket.end(`${REEXEC_REFUSED}${why}\r\n`));
    });
}

/** The mark is an abstract socket's name: it needs no writable folder, and SIGKILL clears it. */
export async function isFirstToServe(
  ttys: string,
  site: Pick<Site, 'reexec' | 'journal'>,
): Promise<boolean> {
  const mark = createServer((socket) => answer(site, socket)).unref();
  return once(mark.listen({ path: ttysSocket(ttys) }), 'listening').then(
    () => true,
    () => false,
  );
}
