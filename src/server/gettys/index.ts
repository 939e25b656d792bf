// Runs the lines of a ttys file, and follows the file when the server reloads.
import { realpath } from 'node:fs/promises';
import {
  describeSystemError,
  formatDiagnostic,
  InputError,
  logDiagnostic,
} from '../../config/diagnostic';
import type { Settings } from '../../config/settings';
import { isActive, parseTtys, type Ttys, type TtysEntry } from '../../config/ttys';
import { readGettytab } from '../../getty/classes';
import { ServedClasses } from '../../getty/served-classes';
import { devicePath, lineName } from '../../getty/device';
import type { Frontend, Site } from '../../frontends/site';
import { requireKnownProcessor } from '../../os/libc';
import { onMount } from '../../os/mounts';
import { within } from '../../os/pacing';
import { kernelConsoles } from '../../os/serial-ports';
import { withFiles } from '../read-files';
import type { GettyCommand, GettysHost } from './job';
import { CHILDREN } from './children';
import { TtysLine } from './ttys-line';

// No prompt waits longer to learn where a console's device leads.
const CONSOLE_PATIENCE_MS = 1000;

/** Rejects only if a mount on the way hangs. */
function resolved(path: string): Promise<string> {
  return onMount(path, () => realpath(path).catch(() => path));
}

async function namesByDevice({ consoles }: Site): Promise<Map<string, string>> {
  const names = new Map<string, string>();
  const found = consoles.all.map(async ({ spec: { line, name } }) => {
    if (line.kind === 'device') names.set(await resolved(line.path), name);
  });
  await within(CONSOLE_PATIENCE_MS, Promise.allSettled(found), undefined);
  return names;
}

const readTtys = (path: string): Promise<Ttys> => withFiles((read) => parseTtys(read(path)));

/** For a trial. A running server keeps its lines through a slip in their files, but its successor could not. */
export async function requireLines(
  { ttys, gettytab }: Settings,
  inUse: ReadonlySet<string>,
): Promise<void> {
  if (ttys === undefined || inUse.size === 0) return;
  const { entries, unreadable, diagnostics } = await readTtys(ttys);
  const kept = entries.filter((entry) => isActive(entry) && inUse.has(entry.name));
  if (unreadable.some((name) => inUse.has(name) && !kept.some((entry) => entry.name === name))) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    throw new InputError(errors.map(formatDiagnostic).join('; '));
  }
  const tables = kept.flatMap(({ command }) =>
    command.kind === 'getty' ? [command.gettytab ?? gettytab] : [],
  );
  for (const path of new Set(tables)) readGettytab(path);
}

class Gettys implements Frontend, GettysHost {
  readonly #lines = new Map<string, TtysLine>();
  readonly #tables = new Map<string | undefined, ServedClasses>();
  /** For each device in use, the line that has it. */
  readonly #reserved = new Map<string, string>();
  /** Lines that start together share one look at the consoles. */
  #consoles: Promise<Map<string, string>> | undefined;
  #isClosed = false;

  constructor(private readonly site: Site) {}

  /** Throws an `InputError` if the file cannot be read, and then changes nothing. */
  async load(): Promise<void> {
    const { journal, settings } = this.site;
    const { ttys: path } = settings;
    const ttys = path === undefined ? undefined : await readTtys(path);
    const commands = ttys?.entries.map(({ command }) => command) ?? [];
    await Promise.all(commands.map((one) => one.kind === 'getty' && this.gettytab(one).refresh()));
    const consoles = await kernelConsoles();
    if (consoles.length > 0) consoles.push('console');
    if (this.#isClosed) return;
    for (const diagnostic of ttys?.diagnostics ?? []) logDiagnostic(journal, diagnostic);
    const isOn = (entry: TtysEntry): boolean =>
      isActive(entry) &&
      (entry.status !== 'onifconsole' || consoles.includes(lineName(devicePath(entry.name))));
    const wanted = new Map(ttys?.entries.filter(isOn).map((entry) => [entry.name, entry]));

    // A slip in editing a line must not take away its prompt.
    const unreadable = new Set(ttys?.unreadable);
    for (const [name, line] of this.#lines) {
      if (wanted.has(name) || !unreadable.has(name)) line.update(wanted.get(name));
    }
    this.#add(wanted);
    if (ttys) journal.info(`${settings.ttys}: lines that are on: ${wanted.size}`);
  }

  /** Starts those that are new, and takes on the children of the program before this one. */
  #add(wanted: ReadonlyMap<string, TtysEntry>): void {
    for (const name of [...wanted.keys(), ...CHILDREN.keys]) {
      if (this.#lines.has(name)) continue;
      const ended = (): void => void this.#lines.delete(name);
      this.#lines.set(name, new TtysLine(name, wanted.get(name), this, this.site.journal, ended));
    }
  }

  async reload(): Promise<void> {
    try {
      await this.load();
    } catch (error) {
      this.site.journal.error(`the ttys lines stay as they were: ${describeSystemError(error)}`);
      this.#add(new Map());
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#lines.values()].map((line) => line.stop()));
  }

  gettytab(command: GettyCommand): ServedClasses {
    const path = command.gettytab ?? this.site.settings.gettytab;
    const table =
      this.#tables.get(path) ??
      new ServedClasses(path, (_, message) => this.site.journal.error(message));
    this.#tables.set(path, table);
    return table;
  }

  socket(): string | undefined {
    return this.site.settings.socket;
  }

  /** Two holders of one device would hang each other up, and take each other's input. */
  async reserve(given: string, name: string): Promise<{ path: string; release(): void }> {
    this.#consoles ??= namesByDevice(this.site).finally(() => (this.#consoles = undefined));
    const [path, consoles] = await Promise.all([resolved(given), this.#consoles]);
    const other = this.#reserved.get(path);
    if (other !== undefined) throw new Error(`it is the same device as ${other}: turn one off`);
    const console = consoles.get(path);
    if (console) throw new Error(`it is also the device of console "${console}"`);
    this.#reserved.set(path, name);
    return { path, release: () => void this.#reserved.delete(path) };
  }
}

export async function startGettys(site: Site): Promise<Frontend> {
  requireKnownProcessor();
  const gettys = new Gettys(site);
  // Failing would end the logins that have been handed over.
  await (CHILDREN.keys.length > 0 ? gettys.reload() : gettys.load());
  return gettys;
}
