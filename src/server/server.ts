// The running server: joins the files, the consoles and the services, and keeps them in step.
import { isDeepStrictEqual } from 'node:util';
import type { ComservdConfig } from '../config/comservd';
import {
  describeSystemError,
  formatDiagnostic,
  hasErrors,
  InputError,
  type Diagnostic,
} from '../config/diagnostic';
import { EXIT_BAD_CONFIG } from '../config/exit-status';
import { DEFAULT_SETTINGS, SETTINGS, type SettingKey, type Settings } from '../config/settings';
import { mergeConsoles, readSiteFiles, type SiteFiles } from '../config/site';
import { openLine } from '../lines';
import { Access } from '../mux/access';
import { loadCertificates, type Certificates } from '../mux/certificates';
import { Consoles } from '../mux/consoles';
import { createJournal, type Journal } from '../mux/journal';
import { Listeners } from '../mux/listeners';
import { LogFiles } from '../mux/log/files';
import { Passwords } from '../mux/passwords';
import type { Frontend, Site } from '../mux/site';
import { Lane, LONGEST_TIMER_MS, within } from '../os/pacing';
import { ConsoledbWatch } from './consoledb-watch';
import { Machine } from './machine';
import type { Output } from './output';
import { blockNames, planPlacement, planPolicy, planSettings } from './plan';
import { SERVICES, type Service } from './services';
import { Throttle } from './throttle';

// The port and the host lists hang on these names, so the start waits a little for them.
const BLOCK_NAME_PATIENCE_MS = 3000;
// Whoever asks for new logs gets an answer even while one of them hangs.
const REOPEN_PATIENCE_MS = 5000;
const FIXED_AT_START: readonly SettingKey[] = [
  'listenHost',
  'port',
  'tcp',
  'socket',
  'ninep',
  'http',
  'daemon',
  'pidFile',
  'logFile',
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
  readonly #running = new Map<Service, Frontend>();
  readonly #consoledb = new ConsoledbWatch(() => void this.refreshConsoledb());
  /** Starting, reloading and stopping happen one at a time. */
  readonly #changes = new Lane(1);
  #files: SiteFiles = { given: {} };
  #reported = new Set<string>();
  #phase: 'starting' | 'running' | 'stopping' = 'starting';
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
  }

  /** Throws an `InputError` if there is nothing to serve, or a listener cannot be had. */
  start(): Promise<void> {
    return this.#changes.run(async () => {
      const { consoles, diagnostics } = mergeConsoles(this.#files);
      this.#report(diagnostics);
      if (consoles.length === 0 && !servesWithoutConsoles(this.#files)) {
        throw new InputError(describeEmpty(this.#files), { exitCode: EXIT_BAD_CONFIG });
      }
      this.certificates = await loadCertificates(this.settings);
      await this.#apply();
      this.#phase = 'running';
      // A name may have been answered while the services started.
      if (this.consoles.all.length < consoles.length) await this.#apply();
    });
  }

  reload(): Promise<string | undefined> {
    return this.#changes.run(async () => {
      if (this.#phase !== 'running') return `the server is ${this.#phase}`;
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
      await Promise.allSettled(
        [...this.#running.values()].map(async (frontend) => frontend.close()),
      );
    });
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
    const files = readSiteFiles(this.flags);
    const { consoles, diagnostics } = mergeConsoles(files);
    this.#reported.clear();
    this.#report(diagnostics);
    const damaged = files.conserver?.broken
      ? files.conserver
      : hasErrors(files.ini?.diagnostics ?? [])
        ? files.ini
        : undefined;
    const first = damaged?.diagnostics.find(({ severity }) => severity === 'error');
    if (damaged) return first ? formatDiagnostic(first) : 'a file is broken';
    const lostAll =
      files.conserver?.consoles.length === 0 && Boolean(this.#files.conserver?.consoles.length);
    if (lostAll || (consoles.length === 0 && !servesWithoutConsoles(files)))
      return describeEmpty(files);

    this.#machine.refresh();
    const settings = await this.#settingsFor(files);
    this.certificates = await loadCertificates(settings);
    for (const key of FIXED_AT_START.filter(
      (key) => !isDeepStrictEqual(settings[key], this.settings[key]),
    )) {
      this.journal.error(`a change of "${SETTINGS[key].name}" needs a restart`);
    }
    this.#files = files;
    const running = [...this.#running.values()];
    await this.#apply();
    for (const frontend of running) await frontend.reload?.();
    return undefined;
  }

  #reapply(): void {
    if (this.#phase === 'running')
      void this.#changes.run(async () => this.#phase === 'running' && this.#apply());
  }

  /** Brings everything in line with the files as they were last read. */
  async #apply(): Promise<void> {
    const files = this.#files;
    const { consoles, diagnostics } = mergeConsoles(files);
    this.#report(diagnostics);
    const fixed = Object.fromEntries(FIXED_AT_START.map((key) => [key, this.settings[key]]));
    this.settings = { ...planSettings(files, this.#machine), ...fixed };
    this.access.policy = planPolicy(files, consoles, this.#machine);
    const toOpen = this.consoles.apply(planPlacement(consoles, this.#machine));
    await this.#startServices();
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

  async #startServices(): Promise<void> {
    for (const service of SERVICES) {
      if (this.#running.has(service) || !service.wanted(this)) continue;
      try {
        this.#running.set(service, await service.start(this));
      } catch (error) {
        if (this.#phase === 'starting') throw error;
        this.journal.error(describeSystemError(error));
      }
    }
  }

  /** Each problem is logged once per reading of the files. */
  #report(diagnostics: readonly Diagnostic[]): void {
    const previous = this.#reported;
    this.#reported = new Set();
    for (const diagnostic of diagnostics) {
      const text = formatDiagnostic(diagnostic);
      if (!previous.has(text))
        this.journal[diagnostic.severity === 'error' ? 'error' : 'info'](text);
      this.#reported.add(text);
    }
  }
}

/** Gettys need no console; a control device or an edit to the consoledb can add some later. */
function servesWithoutConsoles({ given }: SiteFiles): boolean {
  return [given.ttys, given.comservd, given.consoledb].some((path) => path !== undefined);
}

function describeEmpty({ given }: SiteFiles): string {
  if (given.config !== undefined) return `no consoles found in ${given.config}`;
  return 'nothing to serve: name a file with -C, --comservd, --consoledb or --ttys';
}
