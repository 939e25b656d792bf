// The server's own log, as those who write to it see it.

export interface Journal {
  info(text: string): void;
  error(text: string): void;
  /** Shown only with `--verbose`. */
  detail(text: string): void;
}

/** Puts a console's name in front of every entry. */
export class NamedJournal implements Journal {
  constructor(
    private readonly journal: Journal,
    private readonly name: string,
  ) {}

  info(text: string): void {
    this.journal.info(`[${this.name}] ${text}`);
  }

  error(text: string): void {
    this.journal.error(`[${this.name}] ${text}`);
  }

  detail(text: string): void {
    this.journal.detail(`[${this.name}] ${text}`);
  }
}
