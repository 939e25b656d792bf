// The password file as it stands at each login, read off the main thread.
import { readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describeSystemError, formatDiagnostic } from '../config/diagnostic';
import { credentialFor, parsePasswd, type Credential, type PasswordFile } from '../config/passwd';
import type { Settings } from '../config/settings';
import { decodeSource, MAX_FILE_BYTES } from '../config/source';
import { errorCode } from '../os/libc';
import { Lane } from '../os/pacing';
import type { Journal } from '../os/journal';

const USUAL_FOLDERS = ['/etc/conserver', '/etc', '/usr/local/etc'];
const forEveryone = (kind: 'system' | 'locked'): PasswordFile => ({
  users: new Map(),
  others: { kind },
  diagnostics: [],
});

/** Without `-P`, the usual places, first the one that conserver.cf is in. */
function candidates({ passwordFile, config = '' }: Settings): string[] {
  if (passwordFile !== undefined) return [passwordFile];
  const beside = USUAL_FOLDERS.filter((folder) => folder === dirname(config));
  return [...new Set([...beside, ...USUAL_FOLDERS])].map((folder) => `${folder}/conserver.passwd`);
}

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
    throw new Error(`${path}: ${describeSystemError(error)}`, { cause: error });
  }
}

export class PasswordFileReader {
  readonly #lane = new Lane(1);
  #parsed: { readonly content: Buffer; readonly file: PasswordFile } | undefined;
  #lastRemark: string | undefined;

  constructor(
    private readonly settings: () => Settings,
    private readonly journal: Journal,
  ) {}

  async credentialFor(user: string): Promise<Credential> {
    return credentialFor(await this.#lane.run(() => this.#read()), user);
  }

  async #read(): Promise<PasswordFile> {
    const paths = candidates(this.settings());
    try {
      for (const path of paths) {
        const content = await contentOf(path);
        if (content) return this.#parse(path, content);
      }
    } catch (error) {
      this.#remark('error', `no password is accepted: ${describeSystemError(error)}`);
      return forEveryone('locked');
    }
    this.#remark('info', `there is no ${paths[0]}, so PAM checks every password`);
    return forEveryone('system');
  }

  /** Problems are logged once for each version of the file. */
  #parse(path: string, content: Buffer): PasswordFile {
    this.#lastRemark = undefined;
    if (this.#parsed?.content.equals(content)) return this.#parsed.file;
    const file = parsePasswd(decodeSource(path, content));
    for (const diagnostic of file.diagnostics)
      this.journal[diagnostic.severity === 'error' ? 'error' : 'info'](
        formatDiagnostic(diagnostic),
      );
    this.#parsed = { content, file };
    return file;
  }

  #remark(level: 'info' | 'error', text: string): void {
    if (text !== this.#lastRemark) this.journal[level](text);
    this.#lastRemark = text;
  }
}
