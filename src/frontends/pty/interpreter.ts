// Carries comservd's commands out in the running server.
import { isDeepStrictEqual } from 'node:util';
import { runComservdLine, type ComservdConfig } from '../../config/comservd';
import type { ComservdRequest } from '../../config/comservd/commands';
import { formatDiagnostic, formatPlace, type Place } from '../../config/diagnostic';
import { listEndpoints } from '../endpoints';
import type { Site } from '../site';
import { Lane } from '../../os/pacing';
import { listing } from './listings';

const SETTINGS = ['devdir', 'logdir', 'defaults', 'verbose', 'devices'] as const;

export class Interpreter {
  /** Each command builds on the config that the last one left, whichever device it came from. */
  readonly #turns = new Lane(1);

  constructor(private readonly site: Site) {}

  /** A line from a control device. Gives the lines of the reply. */
  run(line: string, place: Place): Promise<string[] | 'quit'> {
    return this.#turns.run(async () => {
      const before = this.site.comservd;
      if (!before) return 'quit';
      const { config, request, diagnostics } = runComservdLine(before, line, place);
      if (request?.is === 'quit') return 'quit';
      if (request) return this.#answer(request, config);
      // Logged too, since a script that only writes would never hear of them.
      for (const diagnostic of diagnostics) this.site.journal.info(formatDiagnostic(diagnostic));
      const problems = diagnostics.map(({ severity, message }) => `${severity}: ${message}`);
      if (SETTINGS.every((key) => isDeepStrictEqual(before[key], config[key]))) return problems;
      return [...problems, ...(await this.#apply(before, config, `${place.file}: ${line}`))];
    });
  }

  /** What the file asks for goes to the server's log. */
  async answerFile(): Promise<void> {
    const config = this.site.comservd;
    if (!config) return;
    for (const request of config.requests)
      for (const line of await this.#answer(request, config)) this.site.journal.info(line);
  }

  async #apply(before: ComservdConfig, config: ComservdConfig, command: string): Promise<string[]> {
    const { site } = this;
    const id = [...config.devices].find(([key]) => !before.devices.has(key))?.[1].id;
    const other = id === undefined ? undefined : site.consoles.find(id);
    if (other)
      return [`error: "${id}" is taken by the console at ${formatPlace(other.spec.place)}`];
    site.journal.info(command);
    await site.amend((files) => ({ ...files, comservd: config }));
    return (await listEndpoints(site))
      .filter(({ name, isOpen }) => name === id && !isOpen)
      .map(({ status }) => `warning: ${status}; trying again until it works`);
  }

  async #answer(request: ComservdRequest, config: ComservdConfig): Promise<string[]> {
    switch (request.is) {
      case 'quit':
        return [];
      case 'shutdown':
        this.site.quit();
        return ['shutting down'];
      case 'restart': {
        const refusal = await this.site.reload();
        return [refusal ? `error: nothing has changed: ${refusal}` : 'the files were read again'];
      }
      default: {
        const endpoints = await listEndpoints(this.site);
        return listing(request, { config, consoles: this.site.consoles, endpoints });
      }
    }
  }
}
