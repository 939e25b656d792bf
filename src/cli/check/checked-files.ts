// Reads the files that `check` looks at: each once, since it may be a pipe, and past any that fail.
import { type Diagnostic, InputError } from '../../config/diagnostic';
import { decodeSource, readSource, type Source } from '../../config/source';

export class CheckedFiles {
  readonly #sources = new Map<string, Source>();
  /** By path. */
  readonly failures = new Map<string, Diagnostic>();

  /** A file that cannot be read comes back empty, and is among the failures. */
  readonly read = (path: string): Source => {
    const source = this.#sources.get(path) ?? this.#attempt(path);
    this.#sources.set(path, source);
    return source;
  };

  #attempt(path: string): Source {
    try {
      return readSource(path);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const cause = error.message.replace(`${path}: `, '');
      const place = { file: path, line: 1, column: 1 };
      this.failures.set(path, { severity: 'error', place, message: `cannot be read: ${cause}` });
      return decodeSource(path, '');
    }
  }
}
