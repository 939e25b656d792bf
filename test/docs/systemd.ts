// A stand-in for systemctl and journalctl, which runs the ExecStart lines of the shipped units.
// What only the real systemd can show is in test/machine/guides.test.ts.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { defer, ROOT } from '../support/harness';

export const SYSTEMD_COMMAND = `#!/bin/sh
reply=$(echo "\${0##*/} $*" | socat -t 99 - UNIX-CONNECT:/run/systemd.socket)
printf %s "\${reply#?}"
exit "\${reply%"\${reply#?}"}"
`;

function shippedUnit(name) {
  const [template, instance] = name.split(/(?<=@)/);
  const text = readFileSync(join(ROOT, 'etc/systemd', `${template}.service`), 'utf8')
    .replaceAll('%I', instance)
    .replaceAll('%S', '/var/lib');
  const values = (key) => [...text.matchAll(new RegExp(`^${key}=-?(.*)`, 'gm'))].map(([, v]) => v);
  const script = [
    'set -a',
    ...values('Environment').filter((setting) => !setting.startsWith('PATH=')),
    ...values('EnvironmentFile').map((file) => `[ ! -e ${file} ] || . ${file}`),
    ...Object.entries({ Runtime: '/run', Logs: '/var/log', State: '/var/lib' }).flatMap(
      ([kind, folder]) => values(`${kind}Directory`).map((own) => `mkdir -p ${folder}/${own}`),
    ),
    `exec ${values('ExecStart')[0]}`,
  ].join('\n');
  const ready = values('Type')[0] === 'notify' ? / ready; / : undefined;
  return { script, ready, respawns: values('Restart')[0] === 'always' };
}

/** `foreign` has other packages' units by name: a `script`, and `isReady` to wait for. */
export async function fakeSystemd(system, env) {
  const [running, foreign, everStarted] = [new Map(), {}, []];

  async function start(name) {
    if (running.has(name)) return;
    const unit = foreign[name] ?? shippedUnit(name);
    const process = system.start('sh', ['-c', unit.script], { env, cwd: '/', detached: true });
    running.set(name, process);
    everStarted.push(process);
    void process.exited.then(() => {
      if (running.get(name) !== process) return;
      running.delete(name);
      if (unit.respawns) void start(name);
    });
    if (unit.ready) await process.expect(unit.ready);
    await unit.isReady?.();
  }

  async function stop(name) {
    const process = running.get(name);
    running.delete(name);
    process?.child.kill(name.includes('@') ? 'SIGHUP' : 'SIGTERM');
    await process?.exited;
  }

  const verbs = {
    enable: (name, now) => (now ? start(name) : foreign[name] || shippedUnit(name)),
    disable: (name, now) => now && stop(name),
    'daemon-reload': () => {},
    mask: (name, now) => now && stop(name),
    restart: (name) => stop(name).then(() => start(name)),
    // As the real one, it does not wait for the outcome.
    reload: (name) => running.get(name).child.kill('SIGHUP'),
    'reload-or-restart': (name) => (running.has(name) ? verbs.reload(name) : start(name)),
  };

  async function answer(command) {
    const words = command.trim().split(' ');
    const [program, verb, name] = words.filter((word) => word !== '--now');
    if (program === 'journalctl')
      return system.syslog.read() + everStarted.map(({ text }) => text).join('');
    await verbs[verb](name, words.includes('--now'));
    return '';
  }

  const server = createServer({ allowHalfOpen: true }, (socket) =>
    socket.once('data', (bytes) =>
      answer(String(bytes)).then(
        (text) => socket.end(`0${text}`),
        (error) => socket.end(`1${error.message}`),
      ),
    ),
  );
  await once(server.listen(join(system.dir, 'run/systemd.socket')), 'listening');
  defer(() => server.close());
  return {
    foreign,
    start,
    /** The process of a unit that runs, with its output. */
    unit: (name) => running.get(name),
    /** Call it first when the test ends, so that no getty starts again. */
    halt: () => Promise.all([...running.keys()].map(stop)),
  };
}
