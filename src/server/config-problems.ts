// Writes the problems in the site's files to the server's log, each once per reading of the files.
import { formatDiagnostic, type Diagnostic } from '../config/diagnostic';
import type { Journal } from '../os/journal';
import { Once } from '../os/once';

export class ConfigProblems {
  readonly #said = new Once(Infinity);

  constructor(private readonly journal: Journal) {}

  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) {
      const text = formatDiagnostic(diagnostic);
      if (this.#said.isNew(text))
        this.journal[diagnostic.severity === 'error' ? 'error' : 'info'](text);
    }
  }

  forget(): void {
    this.#said.forget();
  }
}
