// Finds the password file, and a user's entry in it.
import { dirname } from 'node:path';
import { credentialFor, parsePasswd, type Credential, type PasswordFile } from '../config/passwd';
import type { Settings } from '../config/settings';
import type { Journal } from '../os/journal';
import { Once } from '../os/once';
import { SecretFile } from './secret-file';

const USUAL_FOLDERS = ['/etc/conserver', '/etc', '/usr/local/etc'];

/** Without `-P`, the usual places, first the one that conserver.cf is in. */
export function passwordFilePlaces({ passwordFile, config = '' }: Partial<Settings>): string[] {
  if (passwordFile !== undefined) return [passwordFile];
  const beside = USUAL_FOLDERS.filter((folder) => folder === dirname(config));
  return [...new Set([...beside, ...USUAL_FOLDERS])].map((folder) => `${folder}/conserver.passwd`);
}

export class PasswordFileReader {
  readonly #file: SecretFile<PasswordFile>;
  readonly #absence = new Once(1);

  constructor(
    private readonly settings: () => Settings,
    private readonly journal: Journal,
  ) {
    this.#file = new SecretFile('password', parsePasswd, journal);
  }

  /** As of `since` or later. Undefined if the file cannot be read. */
  async credentialFor(user: string, since?: number): Promise<Credential | undefined> {
    const paths = passwordFilePlaces(this.settings());
    for (const path of paths) {
      const file = await this.#file.read(path, since);
      if (file === 'missing') continue;
      this.#absence.forget();
      return file === 'unreadable' ? undefined : credentialFor(file, user);
    }
    if (this.#absence.isNew())
      this.journal.info(`there is no ${paths[0]}, so PAM checks every password`);
    return { kind: 'system' };
  }
}
