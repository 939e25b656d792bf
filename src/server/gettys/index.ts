// Runs the lines of a ttys file, and follows the file when the server reloads.
import { realpathSync } from 'node:fs';
import { describeSystemError, formatDiagnostic } from '../../config/diagnostic';
import { readSource } from '../../config/source';
import { isActive, parseTtys, type TtysEntry } from '../../config/ttys';
import { type Classes, classesIn } from '../../getty/classes';
import { devicePath, lineName } from '../../getty/device';
import type { Frontend, Site } from '../../frontends/site';
import { requireKnownProcessor } from '../../os/libc';
import type { GettyCommand, Shared } from './job';
import { Post } from './ttys-line';
import { kernelConsoles } from './system';

function resolved(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

class Gettys implements Frontend, Shared {
  readonly #posts = new Map<string, Post>();
  readonly #tables = new Map<string | undefined, Classes>();
  /** For each device in use, the line that has it. */
  readonly #reserved = new Map<string, string>();

  constructor(private readonly site: Site) {}

  /** Throws an `InputError` if the file cannot be read, and then changes nothing. */
  load(): void {
    const { journal, settings } = this.site;
    const ttys = settings.ttys === undefined ? undefined : parseTtys(readSource(settings.ttys));
    for (const diagnostic of ttys?.diagnostics ?? []) {
      journal[diagnostic.severity === 'error' ? 'error' : 'info'](formatDiagnostic(diagnostic));
    }
    const consoles = kernelConsoles();
    const isOn = (entry: TtysEntry): boolean =>
      isActive(entry) &&
      (entry.status !== 'onifconsole' || consoles.includes(lineName(devicePath(entry.name))));
    const wanted = new Map(ttys?.entries.filter(isOn).map((entry) => [entry.name, entry]));

    // A slip in editing a line must not take away its prompt.
    const unreadable = new Set(ttys?.unreadable);
    for (const [name, post] of this.#posts) {
      if (wanted.has(name) || !unreadable.has(name)) post.update(wanted.get(name));
    }
    for (const [name, entry] of wanted) {
      if (this.#posts.has(name)) continue;
      this.#posts.set(name, new Post(name, entry, this, journal, () => this.#posts.delete(name)));
    }
    if (ttys) journal.info(`${settings.ttys}: lines that are on: ${wanted.size}`);
  }

  reload(): void {
    try {
      this.load();
    } catch (error) {
      this.site.journal.error(`the ttys lines stay as they were: ${describeSystemError(error)}`);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#posts.values()].map((post) => post.stop()));
  }

  classes(command: GettyCommand): Classes {
    const path = command.gettytab ?? this.site.settings.gettytab;
    const classes =
      this.#tables.get(path) ?? classesIn(path, (_, message) => this.site.journal.error(message));
    this.#tables.set(path, classes);
    return classes;
  }

  socket(): string | undefined {
    return this.site.settings.socket;
  }

  /** Two holders of one device would hang each other up, and take each other's input. */
  reserve(path: string, name: string): () => void {
    const device = resolved(path);
    const other = this.#reserved.get(device);
    if (other !== undefined) throw new Error(`it is the same device as ${other}: turn one off`);
    const console = this.site.consoles.all.find(
      ({ spec: { line } }) => line.kind === 'device' && resolved(line.path) === device,
    );
    if (console) throw new Error(`it is also the device of console "${console.spec.name}"`);
    this.#reserved.set(device, name);
    return () => this.#reserved.delete(device);
  }
}

export async function startGettys(site: Site): Promise<Frontend> {
  requireKnownProcessor();
  const gettys = new Gettys(site);
  gettys.load();
  return gettys;
}
