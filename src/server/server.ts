// The running server: joins the files, the consoles and the services, and keeps them in step.
import { isDeepStrictEqual } from 'node:util';
import type { ComservdConfig } from '../config/comservd';
import { withRunningKept } from '../config/conserver';
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_BAD_CONFIG } from '../config/exit-status';
import { DEFAULT_SETTINGS, SETTINGS, type SettingKey, type Settings } from '../config/settings';
import { mergeConsoles, readSiteFiles, type SiteFiles } from '../config/server-files';
import { openLine } from '../lines';
import { Access } from '../access/access';
import { loadCertificates, type Certificates } from '../access/certificates';
import { Consoles } from '../mux/consoles';
import { createJournal, type Journal } from '../os/journal';
import { Listeners } from '../frontends/listeners';
import { LogFiles } from '../records/log/files';
import { Passwords } from '../access/passwords';
import type { Site } from '../frontends/site';
import { Backoff, Lane, LONGEST_TIMER_MS, within } from '../os/pacing';
import { Complaints } from './config-problems';
import { ConsoledbWatch } from './consoledb-watch';
import { isDaemon, usualLogFile, warnIfUnwritable } from './daemon';
import { nothingToServe, unfitToReplace } from './reload-check';
import { Machine } from './machine';
import type { Output } from './output';
import { blockNames, planPlacement, planPolicy, planSettings } from './plan';
import { remarkIfUnreachable, Services } from './services';
import { isFirstToServe } from './single-instance';
import { Throttle } from './throttle';

// The port and the host lists hang on these names, so the start waits a little for them.
const BLOCK_NAME_PATIENCE_MS = 3000;
// Whoever asks for new logs gets an answer even while one of them hangs.
const REOPEN_PATIENCE_MS = 5000;
const RETRY_MS = { first: 500, longest: 60_000 };
// prettier-ignore
const FIXED_AT_START: readonly SettingKey[] = [
  'listenHost', 'port', 'tcp', 'socket', 'ninep', 'http', 'daemon', 'pidFile', 'logFile',
];

export class Server implements Site {
  settings = DEFAULT_SETTINGS;
  certificates: Certificates = {};
  readonly journal: Journal;
  readonly logFiles = new LogFiles((text, failed) => this.journal[failed ? 'error' : 'info'](text));
  readonly access = new Access(() => this.settings);
  readonly passwords: Passwords;
  readonly listeners: Listeners;
  readonly consoles: Consoles;
  readonly #machine: Machine;
  readonly #complaints: Complaints;
  readonly #services = new Services(this);
  readonly #consoledb = new ConsoledbWatch(() => void this.refreshConsoledb());
  /** Starting, reloading and stopping happen one at a time. */
  readonly #changes = new Lane(1);
  #files: SiteFiles = { given: {} };
  #phase: 'starting' | 'gettys only' | 'running' | 'stopping' = 'starting';
  #reinitTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly flags: Partial<Settings>,
    private readonly output: Output,
    readonly quit: () => void,
  ) {
    this.journal = createJournal(
      (bytes, stream) => output.write(bytes, stream),
      () => this.settings.verbose || this.settings.debug || Boolean(this.comservd?.verbose),
    );
    this.passwords = new Passwords(() => this.settings, this.journal);
    this.listeners = new Listeners(this.journal);
    this.#complaints = new Complaints(this.journal);
    this.#machine = new Machine(this.journal, () => this.#reapply());
    const throttle = new Throttle();
    this.consoles = new Consoles({
      journal: this.journal,
      logFiles: this.logFiles,
      rightOf: (caller, spec) => this.access.rightOf(caller, spec),
      openLine: async (spec, context) => {
        const { settings } = this;
        if (settings.initDelaySeconds)
          await throttle.takeTurn(spec.throttleGroup, settings.initDelaySeconds, context.signal);
        return openLine(spec.line, { ...context, settings });
      },
    });
  }

  get comservd(): ComservdConfig | undefined {
    return this.#files.comservd;
  }

  /** Reads the files, so that `settings` can be asked before anything is opened. */
  async load(): Promise<void> {
    this.#files = readSiteFiles(this.flags);
    await this.#machine.listenOn(this.#files.given.listenHost);
    this.settings = await this.#settingsFor(this.#files);
    const { daemon, logFile } = this.settings;
    if (daemon && !isDaemon) warnIfUnwritable(logFile ?? usualLogFile(), this.journal);
  }

  /** Throws an `InputError` if there is nothing to serve, or a listener cannot be had. */
  start(): Promise<void> {
    return this.#changes.run(async () => {
      this.#complaints.report(mergeConsoles(this.#files).diagnostics);
      const lack = nothingToServe(this.#files);
      if (lack) throw new InputError(lack, { exitCode: EXIT_BAD_CONFIG });
      if (this.#files.comservd ?? this.#files.consoledb) remarkIfUnreachable(this);
      const { ttys } = this.settings;
      const ownsGettys = ttys !== undefined && (await isFirstToServe(ttys));
      try {
        await this.#open();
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
      const refusal = await this.#reread().catch((error: unknown) => describeSystemError(error));
      if (refusal) this.journal.error(`reload refused, and the running consoles stay: ${refusal}`);
      else this.journal.info(`reloaded: ${this.consoles.all.length} consoles`);
      this.consoles.bringUp();
      return refusal;
    });
  }

  async refreshConsoledb(): Promise<void> {
    const path = this.#files.given.consoledb;
    if (path === undefined || !(await this.#consoledb.hasChanged()))
      return this.#changes.run(async () => {});
    return this.#changes.run(async () => {
      try {
        this.#files = { ...this.#files, consoledb: readSiteFiles({ consoledb: path }).consoledb };
      } catch (error) {
        return this.journal.error(`the consoledb stays as it was: ${describeSystemError(error)}`);
      }
      if (this.#phase === 'running') await this.#apply();
    });
  }

  async applyComservd(comservd: ComservdConfig): Promise<void> {
    await this.#changes.run(async () => {
      this.#files = { ...this.#files, comservd };
      if (this.#phase === 'running') await this.#apply();
    });
  }

  async reopenLogs(): Promise<void> {
    this.consoles.bringUp();
    await within(REOPEN_PATIENCE_MS, this.logFiles.reopen(), undefined);
  }

  print(bytes: Buffer): void {
    this.output.write(bytes, 'stdout');
  }

  async stop(): Promise<void> {
    this.#phase = 'stopping';
    await this.#changes.run(async () => {
      clearInterval(this.#reinitTimer);
      this.#machine.close();
      this.#consoledb.close();
      await this.consoles.shutDown();
      await this.#services.close();
    });
  }

  /** If it throws, no console is left: their lines may be another server's. */
  async #open(): Promise<void> {
    try {
      this.certificates = await loadCertificates(this.settings);
      await this.#apply();
      if (this.#phase !== 'stopping') this.#phase = 'running';
    } catch (error) {
      this.consoles.apply({ here: [], elsewhere: [], undecided: new Map() });
      throw error;
    }
  }

  #openLater(backoff: Backoff): void {
    const again = async (): Promise<void> => {
      if (this.#phase !== 'gettys only') return;
      await this.#open();
      this.journal.info(`serving consoles too: ${this.consoles.all.length}`);
    };
    setTimeout(
      () => void this.#changes.run(again).catch(() => this.#openLater(backoff)),
      backoff.next(),
    ).unref();
  }

  async #settingsFor(files: SiteFiles): Promise<Settings> {
    const unknown = blockNames(files).filter((name) => this.#machine.isMe(name) === undefined);
    await within(
      BLOCK_NAME_PATIENCE_MS,
      Promise.all(unknown.map((name) => this.#machine.asked(name))),
      undefined,
    );
    return planSettings(files, this.#machine);
  }

  /** Resolves to the reason if the files are not fit to replace what is running. */
  async #reread(): Promise<string | undefined> {
    const read = readSiteFiles(this.flags);
    const conserver = read.conserver && withRunningKept(read.conserver, this.#files.conserver);
    const files = { ...read, conserver };
    this.#complaints.forget();
    this.#complaints.report(mergeConsoles(files).diagnostics);
    const refusal = unfitToReplace(files, this.#files);
    if (refusal) return refusal;

    this.#machine.refresh();
    const settings = await this.#settingsFor(files);
    this.certificates = await loadCertificates(settings);
    for (const key of FIXED_AT_START.filter(
      (key) => !isDeepStrictEqual(settings[key], this.settings[key]),
    )) {
      this.journal.error(`a change of "${SETTINGS[key].name}" needs a restart`);
    }
    this.#files = files;
    this.#takeSettings();
    const { running } = this.#services;
    try {
      if (this.#phase === 'running') await this.#apply();
      else await this.#open();
    } finally {
      for (const frontend of running) await frontend.reload?.();
    }
    return undefined;
  }

  /** It waits its turn, so a name that is answered while the services start is not missed. */
  #reapply(): void {
    void this.#changes.run(async () => this.#phase === 'running' && this.#apply());
  }

  #takeSettings(): void {
    const fixed = Object.fromEntries(FIXED_AT_START.map((key) => [key, this.settings[key]]));
    this.settings = { ...planSettings(this.#files, this.#machine), ...fixed };
  }

  /** Brings everything in line with the files as they were last read. */
  async #apply(): Promise<void> {
    const files = this.#files;
    const { consoles, diagnostics } = mergeConsoles(files);
    this.#complaints.report(diagnostics);
    this.#takeSettings();
    this.access.policy = planPolicy(files, consoles, this.#machine);
    const toOpen = this.consoles.apply(planPlacement(consoles, this.#machine));
    await this.#services.start((error) => {
      if (this.#phase !== 'running') throw error;
      this.journal.error(describeSystemError(error));
    });
    for (const console of toOpen) console.bringUp();
    this.#consoledb.follow(files.consoledb?.files ?? []);

    clearInterval(this.#reinitTimer);
    const { reinitSeconds } = this.settings;
    if (reinitSeconds)
      this.#reinitTimer = setInterval(
        () => this.consoles.bringUp(),
        Math.min(LONGEST_TIMER_MS, reinitSeconds * 1000),
      );
    await Promise.all(
      this.consoles.all.flatMap(({ attachments }) =>
        attachments.map((one) => this.access.recheck(one)),
      ),
    );
  }
}
