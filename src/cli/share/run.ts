// Runs a private server for some lines, says how to reach it, and attaches the user.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { chmod } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, SHARE_FLAGS } from '../../config/diagnostic';
import { printable } from '../../config/text';
import { listEndpoints } from '../../frontends/endpoints';
import type { Site } from '../../frontends/site';
import type { Console } from '../../mux/console';
import type { Journal } from '../../os/journal';
import { exists } from '../../os/mounts';
import { serve } from '../../server/run';
import { EXIT_UNAVAILABLE } from '../exit';
import { attachUser } from './attach';
import { iniOf, type Sharing } from './config';
import { describeShared, directions } from './directions';

export interface ShareOptions {
  readonly attaches: boolean;
  /** Said first. */
  readonly introduction?: readonly string[];
  /** Waits until the user may be attached. */
  readonly whenReady?: (first: Console) => Promise<void>;
}

/** A folder that only we can enter, removed when the process ends. */
export function privateFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'gettyplex-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Shows the server's own troubles, such as a full disk. Those of a line reach the user as a viewer. */
class QuietJournal implements Journal {
  #early: string[] | undefined = [];

  info(): void {}

  detail(): void {}

  error(text: string): void {
    if (text.startsWith('[')) return;
    if (this.#early) this.#early.push(text);
    else process.stderr.write(`[-- ${printable(text)} --]\r\n`);
  }

  /** Those of the start wait until now, so that they stand below the directions. */
  show(): void {
    const early = this.#early ?? [];
    this.#early = undefined;
    for (const text of early) this.error(text);
  }
}

/** A device that is not there is waited for. One that is there and cannot be had needs the user. */
async function requireUsable(shared: Console): Promise<void> {
  await shared.open();
  const { downReason, spec } = shared;
  if (downReason !== undefined && spec.line.kind === 'device' && (await exists(spec.line.path)))
    throw new InputError(downReason, { exitCode: EXIT_UNAVAILABLE });
}

async function greet(
  site: Site,
  sharing: Sharing & { socket: string },
  options: ShareOptions,
): Promise<void> {
  const endpoints = await listEndpoints(site);
  const failed = endpoints.find(({ isOpen }) => !isOpen);
  if (failed) throw new InputError(failed.status, { exitCode: EXIT_UNAVAILABLE });
  await Promise.all(site.consoles.all.map(requireUsable));
  const lines = [
    ...(options.introduction ?? []),
    ...site.consoles.all.flatMap(describeShared),
    ...(await directions(site, sharing, endpoints, options.attaches)),
  ];
  console.log(`${lines.map(printable).join('\n')}\n`);
}

/** Ends the process, unless it throws. */
export function share(wanted: Sharing, options: ShareOptions): Promise<number> {
  const isForOthers = (wanted.rw ?? wanted.ro) !== undefined;
  const folder = wanted.socket === undefined ? privateFolder() : undefined;
  if (folder && isForOthers) chmodSync(folder, 0o711);
  const socket = wanted.socket ?? `${folder}/socket`;
  const sharing = { ...wanted, socket, http: wanted.http ?? { port: 0 } };
  const journal = new QuietJournal();

  async function onReady(site: Site, stopping: AbortSignal): Promise<void> {
    // The terminal has gone, and there is no file to read again.
    process.removeAllListeners('SIGHUP').on('SIGHUP', site.quit);
    if (!isForOthers) await chmod(socket, 0o600);
    await greet(site, sharing, options);
    journal.show();
    const [first] = site.consoles.all;
    if (!first || !options.attaches) return;
    await options.whenReady?.(first);
    if (!stopping.aborted) void attachUser(first, socket, stopping).then(site.quit);
  }

  // With no password that is right, only the kernel's word and the printed links let anyone in.
  return serve(
    { settings: SHARE_FLAGS, passwordFile: '/dev/null' },
    { texts: new Map([[SHARE_FLAGS, iniOf(sharing)]]), journal, onReady },
  );
}
