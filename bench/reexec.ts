// How long a thousand busy consoles stand still for `gettyplex reexec`, beside their cold start.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeSome } from '../src/os/descriptor';
import { gettyplex } from '../test/support/peers';
import { attach, whenAnswering } from './client';
import { cable, checkLog, consoleText, deviceConsole, OURS, startSite } from './servers';

const CONSOLES = 1000;
const BURST = { ms: 50, bytes: 576, most: 2000 };
// Bursts before the request, and after the answer.
const MARGIN = 20;

export async function reexecPause({ name, args }, report) {
  const cables = Array.from({ length: CONSOLES }, cable);
  const site = await startSite(OURS, cables.map(deviceConsole), {
    args: ['--socket', 'socket', ...args],
  });
  const watcher = await whenAnswering(() => attach(site.port, `c${CONSOLES - 1}`));
  const coldStart = (performance.now() - site.started) / 1000;
  await sleep(1000);

  let [heardAt, pause] = [undefined, 0];
  watcher.onData = () => {
    pause = Math.max(pause, performance.now() - (heardAt ?? performance.now()));
    heardAt = performance.now();
  };
  const text = consoleText(BURST.bytes * BURST.most);
  const sent = cables.map(() => 0);
  let [burst, last, answer] = [0, BURST.most, undefined];
  // What a pty has no room for waits, as it would in a device that obeys flow control.
  for (const started = performance.now(); Math.min(...sent) < last * BURST.bytes;) {
    await sleep(Math.max(1, started + burst * BURST.ms - performance.now()));
    if (++burst === MARGIN)
      answer = gettyplex(['reexec', '--socket', join(site.dir, 'socket')]).finally(
        () => (last = burst + MARGIN),
      );
    const due = Math.min(burst, last) * BURST.bytes;
    cables.forEach(({ master }, index) => {
      sent[index] += Math.max(0, writeSome(master, text.subarray(sent[index], due)));
    });
  }
  const { status, stderr } = await answer;
  if (status !== 0) throw new Error(stderr);
  for (let index = 0; index < CONSOLES; index++)
    await checkLog(join(site.dir, `c${index}.log`), text.subarray(0, last * BURST.bytes));
  watcher.socket.destroy();
  const work = `1,000 busy consoles${name}: pause (s)`;
  report.add(work, 'gettyplex reexec', pause / 1000);
  report.add(work, 'a cold start', coldStart);
}

export const WITH_AND_WITHOUT_HISTORY = [
  { name: '', args: [] },
  { name: ' with history', args: ['--history', 'history'] },
];
