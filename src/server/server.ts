// The running server: joins the files, the consoles and the services, and keeps them in step.
import type { ComservdConfig } from '../config/comservd';
import { withRunningKept } from '../config/conserver';
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_BAD_CONFIG } from '../config/exit-status';
import { makesConsoles } from '../config/ini/keys';
import { DEFAULT_SETTINGS, type Settings } from '../config/settings';
import { diagnosticsOf, type SiteFiles } from '../config/server-files';
import { Access } from '../access/access';
import type { Certificates } from '../access/certificates';
import { Consoles } from '../mux/consoles';
import type { Journal } from '../os/journal';
import { Listeners } from '../frontends/listeners';
import { History } from '../records/history';
import { LogFiles } from '../records/log/files';
import { Logs } from '../records/log/logs';
import { Screens } from '../records/screen';
import { Passwords } from '../access/passwords';
import type { Site } from '../frontends/site';
import { Backoff, Lane, LONGEST_TIMER_MS, within } from '../os/pacing';
import { inSlices, mapInSlices } from '../os/slices';
import { ConfigProblems } from './config-problems';
import { ConsoledbWatch } from './consoledb-watch';
import { isDaemon, usualLogFile, warnIfUnwritable } from './daemon';
import { nothingToServe, unfitToReplace } from './reload-check';
import { DescriptorBudget } from './descriptor-budget';
import { enforceRules, followHostList } from './enforce';
import { createJournal } from './journal';
import { Machine } from './machine';
import { lineOpener } from './open-line';
import type { JournalOutput } from './journal-output';
import { awaitBlockNames, makePlan, planSettings, type Plan } from './plan';
import { loadSiteFiles, type FileReadOptions } from './read-files';
import { remarkIfUnreachable, Services } from './services';
import { isFirstToServe } from './single-instance';
import type { Socket } from 'node:net';
import { Replacement } from './reexec';
import type { Predecessor } from './reexec/state';

// Whoever asks for new logs gets an answer even while one of them hangs.
const REOPEN_PATIENCE_MS = 5000;
const RETRY_MS = { first: 500, longest: 60_000 };

export interface ServerOptions extends Pick<FileReadOptions, 'texts'> {
  /** Takes the place of the server's own log. */
  readonly journal?: Journal;
  readonly predecessor?: Predecessor;
}

export class Server implements Site {
  settings = DEFAULT_SETTINGS;
  certificates: Certificates = {};
  readonly journal: Journal;
  readonly logFiles = new LogFiles((text, failed) => this.journal[failed ? 'error' : 'info'](text));
  readonly access: Access = new Access(this);
  readonly passwords: Passwords;
  readonly listeners: Listeners;
  readonly consoles: Consoles;
  readonly logs: Logs;
  readonly screens: Screens;
  readonly history: History;
  readonly #machine: Machine;
  readonly #descriptors: DescriptorBudget;
  readonly #problems: ConfigProblems;
  readonly #replacement: Replacement;
  readonly #services = new Services(this);
  readonly #consoledb = new ConsoledbWatch(() => this.refreshConsoledb());
  /** One change at a time is planned and applied. */
  readonly #changes = new Lane(1);
  #applying: Promise<unknown> = Promise.resolve();
  #files: SiteFiles = { given: {} };
  #phase: 'starting' | 'gettys only' | 'running' | 'stopping' = 'starting';
  #reinitTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly flags: Partial<Settings>,
    private readonly output: JournalOutput,
    readonly quit: () => void,
    private readonly options: ServerOptions = {},
  ) {
    this.journal =
      options.journal ??
      createJournal(
        output,
        () => this.settings.verbose || this.settings.debug || Boolean(this.comservd?.verbose),
      );
    this.passwords = new Passwords(() => this.settings, this.journal);
    this.listeners = new Listeners(this.journal, (refused, reason) =>
      this.access.refuse(refused, reason),
    );
    this.#descriptors = new DescriptorBudget(this.journal);
    this.#problems = new ConfigProblems(this.journal);
    this.#machine = new Machine(this.journal, () => void this.amend((files) => files));
    this.consoles = new Consoles({
      journal: this.journal,
      rightOf: (caller, spec) => this.access.rightToAttach(caller, spec),
      openLine: lineOpener(this, this.#descriptors),
    });
    this.#replacement = new Replacement(this, output, options.predecessor);
    this.logs = new Logs(this.consoles, this.logFiles);
    this.history = new History(this);
    this.screens = new Screens(this.consoles, this.logs, this.history);
  }

  get comservd(): ComservdConfig | undefined {
    return this.#files.comservd;
  }

  get takesAdapters(): boolean {
    return this.#files.adapters !== undefined;
  }

  /** Reads the files, so that `settings` can be asked before anything is opened. */
  async load(): Promise<void> {
    // The config may be a pipe from a program that takes its time.
    this.#files = await loadSiteFiles(this.flags, { ...this.options, patienceMs: Infinity });
    await this.#machine.listenOn(this.#files.given.listenHost);
    await awaitBlockNames(this.#files, this.#machine);
    this.settings = this.#replacement.withFixed(planSettings(this.#files, this.#machine));
    const { daemon, logFile } = this.settings;
    if (daemon && !isDaemon) warnIfUnwritable(logFile ?? usualLogFile(), this.journal);
  }

  /** What a start would do. Throws an `InputError` if the files are not fit to replace running ones. */
  async plan(): Promise<Plan> {
    const unfit = unfitToReplace(this.#files, { given: {} });
    if (unfit) throw new InputError(unfit);
    return makePlan(this.#files, this, this.#machine, true);
  }

  /** Throws an `InputError` if there is nothing to serve, or a listener cannot be had. */
  start(): Promise<void> {
    return this.#changes.run(async () => {
      this.#problems.report(diagnosticsOf(this.#files));
      const lack = nothingToServe(this.#files);
      if (lack) throw new InputError(lack, { exitCode: EXIT_BAD_CONFIG });
      const { comservd, consoledb, ini } = this.#files;
      if (comservd ?? consoledb ?? ini?.sections.find(makesConsoles)) remarkIfUnreachable(this);
      await this.history.open();
      const { ttys } = this.settings;
      const ownsGettys = ttys !== undefined && (await isFirstToServe(ttys, this));
      try {
        await this.#change(this.#files, true);
      } catch (error) {
        if (!ownsGettys) throw error;
        // A login prompt may be the only way to mend whatever is wrong.
        await this.#services.startGettys();
        this.#phase = 'gettys only';
        this.journal.error(
          `${describeSystemError(error)}; only the gettys run until that is mended`,
        );
        this.#openLater(new Backoff(RETRY_MS.first, RETRY_MS.longest));
      }
    });
  }

  reload(): Promise<string | undefined> {
    return this.#changes.run(async () => {
      if (this.#phase === 'starting' || this.#phase === 'stopping')
        return `the server is ${this.#phase}`;
      void this.logFiles.reopen();
      const refusal = await this.#reread().then(() => undefined, describeSystemError);
      if (refusal) this.journal.error(`reload refused, and the running consoles stay: ${refusal}`);
      else this.journal.info(`reloaded: ${this.consoles.all.length} consoles`);
      this.consoles.bringUp();
      return refusal;
    });
  }

  async refreshConsoledb(): Promise<void> {
    const path = this.#files.given.consoledb;
    // Even without an edit, whoever asks must not overtake one that is being applied.
    if (path === undefined || !(await this.#consoledb.hasChanged()))
      return this.#changes.run(async () => {});
    await this.amend(async (files) => {
      const { consoledb } = await loadSiteFiles({ consoledb: path }, this.options);
      return { ...files, consoledb };
    }).catch((error: unknown) =>
      this.journal.error(`the consoledb stays as it was: ${describeSystemError(error)}`),
    );
  }

  amend(edit: (files: SiteFiles) => SiteFiles | Promise<SiteFiles>): Promise<void> {
    return this.#changes.run(async () => {
      this.#files = await edit(this.#files);
      if (this.#phase === 'running') await this.#change(this.#files, false);
    });
  }

  async reexec(asker: Socket, program?: string): Promise<string> {
    if (this.options.texts) return 'its configuration is in no file';
    return this.#replacement.start(asker, program, (work) =>
      this.#changes.run(() => {
        if (this.#phase === 'stopping') throw new InputError('the server is stopping');
        return work();
      }),
    );
  }

  async reopenLogs(): Promise<void> {
    this.consoles.bringUp();
    await within(REOPEN_PATIENCE_MS, this.logFiles.reopen(), undefined);
  }

  print(bytes: Buffer): void {
    this.output.write(bytes, 'stdout');
  }

  /** A change that is still being planned may wait for a hung mount, so it is left behind. */
  async stop(): Promise<void> {
    this.#phase = 'stopping';
    await this.#applying;
    clearInterval(this.#reinitTimer);
    this.#machine.close();
    this.#consoledb.close();
    await this.consoles.shutDown();
    await Promise.all([this.#services.close(), this.history.close()]);
  }

  #openLater(backoff: Backoff): void {
    const again = async (): Promise<void> => {
      if (this.#phase !== 'gettys only') return;
      await this.#change(this.#files, true);
      this.journal.info(`serving consoles too: ${this.consoles.all.length}`);
    };
    setTimeout(
      () => void this.#changes.run(again).catch(() => this.#openLater(backoff)),
      backoff.next(),
    ).unref();
  }

  /** Throws if the files are not fit to replace what is running. */
  async #reread(): Promise<void> {
    const read = await loadSiteFiles(this.flags, this.options);
    const conserver = read.conserver && withRunningKept(read.conserver, this.#files.conserver);
    const files = { ...this.#files, ...read, conserver };
    this.#problems.forget();
    this.#problems.report(diagnosticsOf(files));
    const refusal = unfitToReplace(files, this.#files);
    if (refusal) throw new InputError(refusal);
    this.#machine.refresh();
    await awaitBlockNames(files, this.#machine);
    const { running } = this.#services;
    try {
      await this.#change(files, true);
    } finally {
      // The gettys follow their file even while the consoles cannot be served.
      if (this.#files.given === files.given && this.#phase !== 'stopping')
        for (const frontend of running) await frontend.reload?.();
    }
  }

  /** The one way to new settings, rules and consoles, at the start and ever after. */
  async #change(files: SiteFiles, isFresh: boolean): Promise<void> {
    const plan = await makePlan(files, this, this.#machine, isFresh);
    if (this.#phase === 'stopping') return;
    const applying = this.#apply(plan);
    this.#applying = applying.catch(() => {});
    await applying;
  }

  async #apply(plan: Plan): Promise<void> {
    this.#problems.report(plan.diagnostics);
    for (const name of plan.needRestart)
      this.journal.error(`a change of "${name}" needs a restart`);
    this.#files = plan.files;
    this.#descriptors.plan(plan.placement.here);
    this.logFiles.sparesDescriptors = this.#descriptors.isShort;
    const switchRules = (): void => {
      this.settings = plan.settings;
      this.certificates = plan.certificates;
      this.access.policy = plan.policy;
    };
    const toOpen = await inSlices(this.consoles.changeTo(plan.placement, switchRules));
    await this.#replacement.follow(plan);
    await followHostList(this);
    await this.#services.start((error) => {
      if (this.#phase === 'running' || this.options.predecessor)
        return this.journal.error(describeSystemError(error));
      // If our port is taken, the lines may well be another server's too.
      this.consoles.apply({ here: [], elsewhere: [], undecided: new Map() });
      throw error;
    });
    const fresh = await this.#replacement.consoles.release(toOpen);
    await mapInSlices(fresh, (console) => console.openOrClose());
    this.#consoledb.follow(plan.files.consoledb?.files ?? []);

    clearInterval(this.#reinitTimer);
    const { reinitSeconds } = plan.settings;
    if (reinitSeconds)
      this.#reinitTimer = setInterval(
        () => this.consoles.bringUp(),
        Math.min(LONGEST_TIMER_MS, reinitSeconds * 1000),
      );
    await enforceRules(this);
    if (this.#phase !== 'stopping') this.#phase = 'running';
  }
}
