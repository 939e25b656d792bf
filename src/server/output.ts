// Where the server's own log goes: its standard output and error, or a file in daemon mode.
import type { LogFile } from '../mux/log/file';

// A reader that has stopped costs this much memory, and then only messages.
const MAX_UNREAD = 4 * 1024 * 1024;

export class Output {
  file: LogFile | undefined;

  constructor() {
    // A terminal that has gone, or a closed pipe, must not take the consoles with it.
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  }

  write(bytes: Buffer, stream: 'stdout' | 'stderr'): void {
    if (this.file) this.file.append(bytes);
    else if (process[stream].writableLength < MAX_UNREAD) process[stream].write(bytes);
  }

  /** Resolves when the streams have taken everything. */
  async flush(): Promise<void> {
    await Promise.all(
      [process.stdout, process.stderr].map(
        (stream) => new Promise((resolve) => stream.write('', resolve)),
      ),
    );
  }
}
