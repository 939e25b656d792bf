// Consoles in this process, on lines and viewers that a test plays by hand.
import { CONSOLE_DEFAULTS } from '../../src/config/console';
import { DEFAULT_SETTINGS } from '../../src/config/settings';
import { Access } from '../../src/access/access';
import { Consoles } from '../../src/mux/consoles';
import { LogFiles } from '../../src/records/log/files';
import { Logs } from '../../src/records/log/logs';
import { defer, until } from '../support/harness';

export const everyone = { write: [{ name: '*', allow: true }], watch: [], admins: false };

export const specOf = (changes = {}) => ({
  ...CONSOLE_DEFAULTS,
  name: 'c',
  format: 'conserver',
  place: { file: 'f', line: 1, column: 1 },
  line: { kind: 'uds', path: 'x' },
  rights: everyone,
  ...changes,
});

export const logAt = (path, changes = {}) => ({
  path,
  mode: 0o644,
  style: 'plain',
  input: false,
  outputSide: 'R',
  maxBytes: 0,
  ...changes,
});

export const callerNamed = (user, changes = {}) => ({
  user,
  host: 'h',
  way: 'socket',
  proof: 'password',
  owner: false,
  confined: false,
  groups: new Map(),
  ...changes,
});

export function multiplexer() {
  const said = [];
  const say = (text) => void said.push(text);
  const journal = { info: say, error: say, detail() {} };
  const logFiles = new LogFiles(say);
  const access = new Access({ settings: DEFAULT_SETTINGS, journal });
  const lines = [];
  const openLine = async (_, { events }) => {
    const line = {
      details: {},
      events,
      got: '',
      full: false,
      paused: false,
      closed: false,
      write(bytes) {
        line.got += bytes.toString('latin1');
        return !line.full;
      },
      sendBreak: async () => void (line.got += '<break>'),
      pause: () => (line.paused = true),
      resume: () => (line.paused = false),
      close: async () => void (line.closed = true),
      say: (text) => events.data(Buffer.from(text, 'latin1')),
    };
    lines.push(line);
    return line;
  };
  const consoles = new Consoles({
    journal,
    openLine,
    rightOf: (caller, spec) => access.rightOf(caller, spec),
  });
  const logs = new Logs(consoles, logFiles);
  const stop = async () => {
    await consoles.shutDown();
    await logFiles.flush();
  };
  defer(stop);
  const apply = (...here) =>
    consoles
      .apply({ here, elsewhere: [], undecided: new Map() })
      .forEach((console) => console.openOrClose());
  return { said, logFiles, logs, access, consoles, lines, apply, stop };
}

/** One console that is up, and its line. */
export async function oneConsole(changes = {}) {
  const mux = multiplexer();
  mux.apply(specOf(changes));
  const [console] = mux.consoles.all;
  if (!changes.onDemand) await until(() => console.status === 'up');
  return { ...mux, console, log: mux.logs.of(console), line: mux.lines[0] };
}

/** `seen` holds output, with each notice but comings and goings as `<type>` in its place. */
export async function join(console, user, options = {}) {
  const viewer = {
    caller: callerNamed(user),
    seen: '',
    notices: [],
    accepting: true,
    readies: 0,
    send(bytes) {
      viewer.seen += bytes.toString('latin1');
      return viewer.accepting;
    },
    notify(notice) {
      viewer.notices.push(notice);
      if (!['joined', 'left'].includes(notice.type) && !notice.refused)
        viewer.seen += `<${notice.type}>`;
    },
    ready: () => viewer.readies++,
    evicted: ({ cause }) => (viewer.seen += `<evicted: ${cause}>`),
  };
  viewer.attachment = console.attach(viewer, { wantsSeat: true, ...options });
  viewer.type = (text) => viewer.attachment.write(Buffer.from(text, 'latin1'));
  await Promise.resolve();
  return viewer;
}
