// A server's replacement by another program in the same process, from either side.
import type { Socket } from 'node:net';
import { describeSystemError } from '../../config/diagnostic';
import type { Settings } from '../../config/settings';
import type { Site } from '../../frontends/site';
import { descriptorOf } from '../../os/sockets';
import type { JournalOutput } from '../journal-output';
import { FIXED_AT_START, type Plan } from '../plan';
import { discardLeftovers } from './arrive';
import { ConsoleCarrier } from './consoles';
import { replaceProgram, type Leaving } from './leave';
import type { Predecessor } from './state';

// Lines of a ttys file take their parcels a moment after the start.
const LEFTOVERS_MS = 5000;

type Host = Pick<Site, 'consoles' | 'history' | 'journal' | 'logFiles' | 'settings'>;

export class Replacement {
  readonly consoles: ConsoleCarrier;
  #errors: readonly string[] = [];
  #isUnderWay = false;
  #isArriving: boolean;

  constructor(
    private readonly server: Host,
    private readonly output: JournalOutput,
    private readonly predecessor: Predecessor | undefined,
  ) {
    this.consoles = new ConsoleCarrier(server.consoles);
    this.#isArriving = predecessor !== undefined;
  }

  /** Those that only a restart changes stay as the program before had them. */
  withFixed(settings: Settings): Settings {
    const fixed = this.predecessor?.fixed.map(([key, value]) => [key, value ?? undefined]) ?? [];
    return { ...settings, ...Object.fromEntries(fixed) };
  }

  /** To be called for each plan, once its consoles are there and before any service starts. */
  async follow({ diagnostics, placement }: Plan): Promise<void> {
    this.#errors = diagnostics.flatMap((one) => (one.severity === 'error' ? one.message : []));
    if (!this.#isArriving) return;
    this.#isArriving = placement.undecided.size > 0;
    await this.consoles.takeLines(!this.#isArriving);
    if (!this.#isArriving) setTimeout(() => void discardLeftovers(), LEFTOVERS_MS).unref();
  }

  /** As `Site.reexec`. */
  async start(
    asker: Socket,
    program: string | undefined,
    alone: Leaving['alone'],
  ): Promise<string> {
    if (this.#isUnderWay) return 'it is being replaced already';
    this.#isUnderWay = true;
    try {
      return await replaceProgram(this.#leaving(alone), program, () => descriptorOf(asker));
    } catch (error) {
      const why = describeSystemError(error);
      this.server.journal.error(`reexec refused, and this server carries on: ${why}`);
      return why;
    } finally {
      this.#isUnderWay = false;
    }
  }

  #leaving(alone: Leaving['alone']): Leaving {
    const { server, output } = this;
    const { consoles, history, journal, logFiles } = server;
    return {
      journal,
      alone,
      describe: () => ({
        isDaemon: output.file !== undefined,
        fixed: FIXED_AT_START.map((key) => [key, server.settings[key] ?? null]),
        errors: this.#errors,
        consoles: consoles.all.map(({ name }) => name),
      }),
      flushLogs: () => logFiles.flush().then(() => logFiles.stuck),
      passInputOn: () => this.consoles.passInputOn(),
      async closeRecords() {
        await Promise.all([history.close(), logFiles.flush()]);
        await output.flush();
      },
    };
  }
}
