// The one directory: which files the consoles make, and what a listing says about them.
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import type { FileStatus, Qid } from '../../wire/9p/messages';

export interface ConsoleFile {
  readonly kind: 'data' | 'ctl' | 'stat';
  readonly name: string;
  readonly console: Console;
}

/** A fid holds a name and not a console, so it outlasts a console's removal and return. */
export const ROOT = '/';

// Rights are checked at open. Linux judges by these for all its users, so they cannot show them.
const PERMISSIONS = { data: 0o666, ctl: 0o666, stat: 0o444, root: 0o555 };

/** conserver.cf allows names that no file can have. */
function fileName(name: string): string {
  return name.replace(/\/|^\.(?=\.?$)/g, (character) => (character === '/' ? '%2F' : '%2E'));
}

function filesOf(console: Console, name: string): ConsoleFile[] {
  return (['data', 'ctl', 'stat'] as const).map((kind) => ({
    kind,
    name: fileName(name) + (kind === 'data' ? '' : kind),
    console,
  }));
}

/** Whether its line is a serial port, or will be one once it is open. */
function hasPort({ spec, line }: Console): boolean {
  if (spec.line.kind === 'host') return spec.line.protocol === 'rfc2217';
  return spec.line.kind === 'device' || line?.port !== undefined;
}

export function isPresent({ kind, console }: ConsoleFile): boolean {
  return kind === 'data' || hasPort(console);
}

interface Index {
  readonly listed: readonly ConsoleFile[];
  /** With aliases too. */
  readonly byName: ReadonlyMap<string, ConsoleFile>;
}

function indexOf(consoles: readonly Console[]): Index {
  const own = consoles.flatMap((console) => filesOf(console, console.name));
  const aliases = consoles.flatMap((console) =>
    console.spec.aliases.flatMap((alias) => filesOf(console, alias)),
  );
  const byName = new Map<string, ConsoleFile>();
  // A console named `xctl` wins over the ctl file of `x`.
  for (const file of [...own, ...aliases]) {
    const rival = byName.get(file.name);
    if (!rival || (file.kind === 'data' && rival.kind !== 'data')) byName.set(file.name, file);
  }
  return { byName, listed: own.filter((file) => byName.get(file.name) === file) };
}

export class Tree {
  #index: Index | undefined;
  #changedAt = Date.now();
  readonly #qidPaths = new Map([[ROOT, 0]]);

  constructor(private readonly consoles: Consoles) {
    consoles.on('set', () => {
      this.#index = undefined;
      this.#changedAt = Date.now();
    });
  }

  /** Replaced, never changed, so that a listing in progress can keep it. See `isPresent`. */
  get files(): readonly ConsoleFile[] {
    return this.#current.listed;
  }

  get #current(): Index {
    return (this.#index ??= indexOf(this.consoles.all));
  }

  find(name: string): ConsoleFile | undefined {
    const file = this.#current.byName.get(name);
    return file && isPresent(file) ? file : undefined;
  }

  qid(name: string): Qid {
    const path = this.#qidPaths.get(name) ?? this.#qidPaths.size;
    this.#qidPaths.set(name, path);
    return { isDirectory: name === ROOT, path };
  }

  /** A file that has gone still has one, since whoever has it open may ask. */
  status(name: string): FileStatus {
    const kind = name === ROOT ? 'root' : (this.#current.byName.get(name)?.kind ?? 'data');
    const time = Math.floor(this.#changedAt / 1000);
    return { name, qid: this.qid(name), permissions: PERMISSIONS[kind], time };
  }
}
