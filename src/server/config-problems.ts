// Writes the problems in the site's files to the server's log, each once per reading of the files.
import { formatDiagnostic, type Diagnostic } from '../config/diagnostic';
import type { Journal } from '../os/journal';

export class ConfigProblems {
  #made = new Set<string>();

  constructor(private readonly journal: Journal) {}

  /** Takes all that stand at present. */
  report(diagnostics: readonly Diagnostic[]): void {
    const previous = this.#made;
    this.#made = new Set();
    for (const diagnostic of diagnostics) {
      const text = formatDiagnostic(diagnostic);
      if (!previous.has(text))
        this.journal[diagnostic.severity === 'error' ? 'error' : 'info'](text);
      this.#made.add(text);
    }
  }

  forget(): void {
    this.#made.clear();
  }
}
