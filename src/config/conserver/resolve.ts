// Turns console blocks into console records, once the whole file has given its breaks and tasks.
import { CONSOLE_DEFAULTS, NO_MARKS } from '../console';
import type { BreakSpec, ConsoleSpec, LogMarks, LogSpec, Rights, TaskSpec } from '../console';
import { InputError, type Place } from '../diagnostic';
import type { Budget } from '../budget';
import type { BreakValues, ConsoleDraft, ConsoleValues, TaskValues } from './drafts';
import { finalPort, lineOf, required, requireAll, type Expand } from './line';
import { placeOf, quote, type Report } from '../report';
import { substitute, type Substitution } from './substitution';
import { closeGaps, type UserList } from './users';
import { parseSteps } from './values';

const DEFAULT_DELAY_MS = 250;

export const BUILT_IN_BREAKS: readonly [string, BreakValues][] = [
  ['1', { string: '\\z' }],
  ['2', { string: '\\r~^b' }],
  ['3', { string: '#.' }],
  ['4', { string: '\\r\\d~\\d^b', delay: 600 }],
];

export interface NamedDraft {
  readonly name: string;
  readonly place: Place;
  readonly draft: ConsoleDraft;
}

function remember<Key, Value>(cache: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}

function valueOf(letter: string, name: string, values: ConsoleValues): string | number {
  if (letter === 'c') return name;
  if (letter === 'h') return required(values, 'host');
  if (letter === 'r') return values.replstring ?? '';
  if (letter === 'b') return String(values.baud ?? '');
  if (letter === 'p') return required(values, 'port');
  return finalPort({ ...values, port: values.port ?? 0 });
}

function listed<T>(all: ReadonlyMap<string, T>, ids: string): [string, T][] {
  return [...all]
    .filter(([id]) => ids.includes('*') || ids.includes(id))
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

/** What can still be said of a console that lacks something. */
export type LeftOut = Pick<ConsoleSpec, 'name' | 'place' | 'rights' | 'login'>;

/** Consoles with equal rights, breaks, tasks and the like share one object for each. */
export class Resolver {
  readonly leftOut: LeftOut[] = [];
  readonly #breaks = new Map<string, BreakSpec>();
  readonly #tasks: ReadonlyMap<string, TaskValues>;
  readonly #budget: Budget;
  readonly #report: Report;
  readonly #sharedBreaks = new Map<string, ConsoleSpec['breaks']>();
  readonly #sharedTasks = new Map<string, ConsoleSpec['tasks']>();
  readonly #sharedRights = new Map<UserList, Map<UserList, Rights>>();
  readonly #sharedIdle = new Map<string, ConsoleSpec['idle']['send']>();

  constructor(
    breaks: ReadonlyMap<string, BreakValues>,
    tasks: ReadonlyMap<string, TaskValues>,
    budget: Budget,
    report: Report,
  ) {
    for (const [slot, { string: text, delay = DEFAULT_DELAY_MS, confirm = false }] of breaks) {
      if (text)
        this.#breaks.set(slot, { text, steps: parseSteps(text, delay), delayMs: delay, confirm });
    }
    this.#tasks = tasks;
    this.#budget = budget;
    this.#report = report;
  }

  /** Undefined, with an error reported, if the console lacks something. */
  resolve(named: NamedDraft): ConsoleSpec | undefined {
    try {
      return this.#spec(named);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#report.error(named.place, `console ${quote(named.name)} is left out: ${error.message}`);
      if (!this.#budget.exhausted) this.#leaveOut(named);
      return undefined;
    }
  }

  #leaveOut({ name, place, draft }: NamedDraft): void {
    const login = draft.values.login ?? true;
    this.leftOut.push({ name, place: placeOf(place), rights: this.#rights(draft), login });
  }

  #spec(named: NamedDraft): ConsoleSpec {
    const { name, place, draft } = named;
    const { values } = draft;
    const expand = this.#expander(named);
    // First, so that they are there for `#leaveOut` at no further cost.
    const rights = this.#rights(draft);
    requireAll(values);
    const master = required(values, 'master');
    const line = lineOf(values, expand);
    const { spin } = CONSOLE_DEFAULTS;
    const { initcmd, initspinmax: max = spin.max, initspintimer: seconds = spin.seconds } = values;
    return {
      name,
      aliases: draft.aliases,
      format: 'conserver',
      place: placeOf(place),
      master,
      line,
      ...(!values.ixon && !values.ixoff && !values.ixany && { xonxoffByDefault: true }),
      throttleGroup: values.host ?? '',
      rights,
      writers: 'one',
      login: line.kind !== 'noop' && (values.login ?? true),
      motd: values.motd ?? '',
      endpoints: CONSOLE_DEFAULTS.endpoints,
      block: false,
      onDemand: values.ondemand ?? false,
      autoReinit: values.autoreinit ?? true,
      reinitOnConnect: values.reinitoncc ?? false,
      spin: max === spin.max && seconds === spin.seconds ? spin : { max, seconds },
      initCommand: initcmd
        ? { text: expand(initcmd, 'initsubst', values.initsubst), ...values.initrunas }
        : undefined,
      idle: this.#idle(values),
      stripHigh: values.striphigh ?? false,
      crOnly: false,
      breaks: this.#breaksFor(values.breaklist ?? '*'),
      defaultBreak: values.break ?? CONSOLE_DEFAULTS.defaultBreak,
      tasks: this.#tasksFor(values.tasklist ?? '*', named),
      log: line.kind === 'noop' ? undefined : this.#log(name, values),
      marks: marksOf(values),
      unloved: values.unloved ?? false,
      alerts: CONSOLE_DEFAULTS.alerts,
    };
  }

  #substitute({ name, draft }: NamedDraft, text: string, substitution?: Substitution): string {
    if (!substitution) return text;
    this.#budget.spend(text.length);
    const result = substitute(text, substitution, (letter) => valueOf(letter, name, draft.values));
    this.#budget.spend(result.length);
    return result;
  }

  /** As in conserver, a substitution that lacks a value is left unmade. */
  #expander(named: NamedDraft): Expand {
    return (text, keyword, substitution) => {
      try {
        return this.#substitute(named, text, substitution);
      } catch (error) {
        if (!(error instanceof InputError) || this.#budget.exhausted) throw error;
        this.#report.error(
          named.place,
          `console ${quote(named.name)}: ${keyword} is ignored: ${error.message}`,
        );
        return text;
      }
    };
  }

  #rights({ rw, ro }: ConsoleDraft): Rights {
    const byWatchers = remember(this.#sharedRights, rw, () => new Map<UserList, Rights>());
    return remember(byWatchers, ro, () => {
      this.#budget.spend((rw.length + ro.length) >> 4);
      const [write = []] = closeGaps([rw], 'denial');
      const [watch = []] = closeGaps([ro], 'denial');
      return { write, watch, admins: false };
    });
  }

  #idle({ idletimeout, idlestring }: ConsoleValues): ConsoleSpec['idle'] {
    if (!idletimeout && !idlestring) return CONSOLE_DEFAULTS.idle;
    const text = idlestring ?? CONSOLE_DEFAULTS.idle.send.text;
    const send = remember(this.#sharedIdle, text, () => ({
      text,
      steps: parseSteps(text, DEFAULT_DELAY_MS),
    }));
    return { seconds: idletimeout ?? 0, send };
  }

  #breaksFor(ids: string): ConsoleSpec['breaks'] {
    return remember(this.#sharedBreaks, ids, () => new Map(listed(this.#breaks, ids)));
  }

  #tasksFor(ids: string, named: NamedDraft): ConsoleSpec['tasks'] {
    const shared = this.#sharedTasks.get(ids);
    if (shared) return shared;
    const chosen = listed(this.#tasks, ids);
    const tasks = new Map<string, TaskSpec>();
    for (const [id, { cmd, subst, runas, description, confirm = false }] of chosen) {
      if (!cmd) continue;
      try {
        const text = this.#substitute(named, cmd, subst);
        tasks.set(id, { command: { text, ...runas }, description: description ?? text, confirm });
      } catch (error) {
        // Every console has every task by default, so one that needs a host is for those with one.
        if (!(error instanceof InputError) || this.#budget.exhausted) throw error;
        if (ids.includes(id)) {
          this.#report.add(
            'warning',
            named.place,
            `console ${quote(named.name)} gets no task ${id}: ${error.message}`,
          );
        }
      }
    }
    if (chosen.every(([, { subst }]) => !subst)) this.#sharedTasks.set(ids, tasks);
    return tasks;
  }

  #log(name: string, { logfile, logfilemax = 0 }: ConsoleValues): LogSpec | undefined {
    if (!logfile) return undefined;
    const parts = logfile.split('&');
    this.#budget.spend(logfile.length + (parts.length - 1) * name.length);
    const path = parts.join(name);
    return {
      path,
      mode: 0o644,
      style: 'marked',
      input: false,
      outputSide: 'L',
      maxBytes: logfilemax,
    };
  }
}

function marksOf({ markFlags = NO_MARKS, markInterval = markFlags }: ConsoleValues): LogMarks {
  if (markInterval === markFlags) return markFlags;
  return {
    ...markFlags,
    everySeconds: markInterval.everySeconds,
    everyLines: markInterval.everyLines,
  };
}
