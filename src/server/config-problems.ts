// Writes the problems in the site's files to the server's log, each once per reading of the files.
import { formatDiagnostic, logDiagnostic, type Diagnostic } from '../config/diagnostic';
import type { Journal } from '../os/journal';
import { Once } from '../os/once';

export class ConfigProblems {
  readonly #said = new Once(Infinity);

  constructor(private readonly journal: Journal) {}

  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics)
      if (this.#said.isNew(formatDiagnostic(diagnostic))) logDiagnostic(this.journal, diagnostic);
  }

  forget(): void {
    this.#said.forget();
  }
}
