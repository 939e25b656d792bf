// A file of passwords or tokens as it stands at each login, read off the main thread.
import { readFile, stat } from 'node:fs/promises';
import { describeSystemError, logDiagnostic, type Diagnostic } from '../config/diagnostic';
import { decodeSource, MAX_FILE_BYTES, type Source } from '../config/source';
import type { Journal } from '../os/journal';
import { errorCode } from '../os/libc';
import { NoAnswer, onMount } from '../os/mounts';
import { LookupCache } from './lookup-cache';
import { Once } from '../os/once';

/** Undefined if there is no such file. */
async function contentOf(path: string): Promise<Buffer | undefined> {
  try {
    const file = await stat(path);
    // `-P /dev/null` admits nobody, and a FIFO must not be waited on.
    if (!file.isFile() && !file.isDirectory()) return Buffer.alloc(0);
    if (file.size > MAX_FILE_BYTES) throw new Error(`larger than ${MAX_FILE_BYTES >> 20} MiB`);
    return await readFile(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export class SecretFile<File extends { readonly diagnostics: readonly Diagnostic[] }> {
  readonly #answers = new LookupCache((path) => this.#load(path));
  #parsed: { readonly content: Buffer; readonly file: File } | undefined;
  readonly #failure = new Once(1);

  /** `secret` is what the file holds, for messages. */
  constructor(
    private readonly secret: 'password' | 'token',
    private readonly parse: (source: Source) => File,
    private readonly journal: Journal,
  ) {}

  /** As of `since` or later. While its disk hangs, as it was last read. */
  async read(path: string, since?: number): Promise<File | 'missing' | 'unreadable'> {
    const answer = await this.#answers.get(path, since);
    return answer?.value ?? this.#failed(path, 'it does not answer');
  }

  /** Problems are logged once for each version of the file. */
  async #load(path: string): Promise<File | 'missing' | 'unreadable'> {
    try {
      const content = await onMount(path, () => contentOf(path));
      if (!content) return 'missing';
      this.#failure.forget();
      if (this.#parsed?.content.equals(content)) return this.#parsed.file;
      const file = this.parse(decodeSource(path, content));
      for (const one of file.diagnostics) logDiagnostic(this.journal, one);
      this.#parsed = { content, file };
      return file;
    } catch (error) {
      if (error instanceof NoAnswer) throw error;
      return this.#failed(path, describeSystemError(error));
    }
  }

  #failed(path: string, reason: string): 'unreadable' {
    const text = `no ${this.secret} is accepted: ${path}: ${reason}`;
    if (this.#failure.isNew(text)) this.journal.error(text);
    return 'unreadable';
  }
}
