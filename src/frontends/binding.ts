// The sockets behind one listening address. Those for IPv6 come and go with the host list.
import { once } from 'node:events';
import { mkdir, unlink } from 'node:fs/promises';
import { isIP, isIPv6, type Server } from 'node:net';
import { dirname } from 'node:path';
import type { Ipv6Scope } from '../access/host-list';
import { addressesOf } from '../access/hosts';
import { formatAddress, type Address } from '../config/address';
import { describeSystemError, InputError } from '../config/diagnostic';
import { errorCode } from '../os/libc';
import { onMount } from '../os/mounts';
import { Lane, within } from '../os/pacing';
import { bindToPath } from '../os/unix-sockets';
import { duplicate } from '../os/exec';
import { Parcels, type Packed } from '../os/parcels';
import { descriptorOf } from '../os/sockets';

const REMOVAL_PATIENCE_MS = 1000;

const LISTENER = new Parcels<{ fd: number }>('listener');

const HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: ' (is another server running?)',
  EADDRNOTAVAIL: ' (it is not an address of this machine)',
};

/** /run is empty after each boot, so a folder there is made. */
async function bindInFolder(path: string): Promise<number> {
  const folder = dirname(path);
  try {
    return await bindToPath(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    if (!['/run', '/var/run'].includes(dirname(folder)))
      throw new Error(`there is no folder ${folder}: run mkdir -p ${folder}`, { cause: error });
    await onMount(folder, () => mkdir(folder, 0o755));
    return bindToPath(path);
  }
}

/** One that stays behind is replaced at the next start. */
function removeSocket(path: string): Promise<void> {
  const removal = onMount(path, () => unlink(path)).catch(() => {});
  return within(REMOVAL_PATIENCE_MS, removal, undefined);
}

function cannotListen(address: Address, error: unknown): InputError {
  const lowPort = errorCode(error) === 'EACCES' && 'port' in address;
  const hint = lowPort ? ' (ports below 1024 need root)' : (HINTS[errorCode(error) ?? ''] ?? '');
  const problem = `cannot listen on ${formatAddress(address)}: ${describeSystemError(error)}`;
  return new InputError(problem + hint, { cause: error });
}

/** Where IPv6 is not taken, a client that tries it first is refused at once, and falls back. */
function withinScope(hosts: readonly string[], scope: Ipv6Scope): readonly string[] {
  if (scope === 'all' || hosts.every(isIPv6)) return hosts;
  const hasLoopback = scope === 'loopback' && hosts.some((host) => host === '::' || host === '::1');
  return [...hosts.filter((host) => !isIPv6(host)), ...(hasLoopback ? ['::1'] : [])];
}

export class Binding {
  /** By host or path. */
  readonly #servers = new Map<string, Server>();
  readonly #changes = new Lane(1);
  readonly #closing: Promise<unknown>[] = [];
  #hosts: readonly string[] = [];
  /** The address as it was asked for, which the next program asks for too. */
  readonly name: string;
  /** Of sockets that still listen, but on which nobody is accepted any more. */
  #suspended: [string, number][] | undefined;

  /** `address` gets the port that was really bound. */
  constructor(
    public address: Address,
    private readonly newServer: () => Server,
  ) {
    this.name = formatAddress(address);
  }

  /** Throws an `InputError` that says what is in the way. */
  async open(scope: Ipv6Scope): Promise<void> {
    const { address } = this;
    try {
      if ('path' in address) {
        const server = this.newServer();
        const carried = LISTENER.take(this.#keyOf(address.path));
        const fd = carried?.fd ?? (await bindInFolder(address.path));
        await once(server.listen({ fd }), 'listening');
        this.#servers.set(address.path, server);
      } else {
        const { host } = address;
        const found = !host ? ['0.0.0.0', '::'] : isIP(host) ? [host] : await addressesOf(host);
        if (found.length === 0) throw new Error('there is no such host');
        this.#hosts = [...new Set(found)];
        await this.follow(scope);
      }
    } catch (error) {
      await this.close();
      throw error instanceof InputError ? error : cannotListen(address, error);
    }
  }

  /** Connections that are open stay. Throws as `open` does. */
  follow(scope: Ipv6Scope): Promise<void> {
    return this.#changes.run(async () => {
      const { address } = this;
      if ('path' in address) return;
      const wanted = withinScope(this.#hosts, scope);
      for (const host of this.#servers.keys()) if (!wanted.includes(host)) this.#drop(host);
      let failure: unknown;
      for (const host of wanted.filter((one) => !this.#servers.has(one))) {
        await this.#listen(host).catch((error: unknown) => {
          // `localhost` is often ::1 too on a machine that has no IPv6.
          failure ??= cannotListen(address, error);
          if (['EADDRINUSE', 'EACCES'].includes(errorCode(error) ?? ''))
            throw cannotListen(address, error);
        });
      }
      if (failure && this.#servers.size === 0) throw failure;
    });
  }

  isNarrowedBy(scope: Ipv6Scope): boolean {
    const kept = withinScope(this.#hosts, scope);
    return this.#hosts.some((host) => !kept.includes(host));
  }

  /** Frees the address before it returns, and resolves when the last connection has ended. */
  async close(): Promise<void> {
    this.#hosts = [];
    for (const key of this.#servers.keys()) this.#drop(key);
    await Promise.all(this.#closing);
  }

  /** Callers wait in the kernel's queue from now on, for the next program. */
  suspend(): void {
    this.#suspended = this.#descriptors().map(([key, fd]) => [key, duplicate(fd)]);
    for (const server of this.#servers.values()) server.close();
  }

  pack(): Packed[] {
    const files = 'path' in this.address ? [this.address.path] : [];
    return (this.#suspended ?? this.#descriptors()).map(([key, fd]) =>
      LISTENER.pack(this.#keyOf(key), { fd }, { fds: [fd], files }),
    );
  }

  #descriptors(): [string, number][] {
    return [...this.#servers].map(([key, server]) => [key, descriptorOf(server)]);
  }

  #keyOf(hostOrPath: string): string {
    return `${this.name} ${hostOrPath}`;
  }

  async #listen(host: string): Promise<void> {
    const { address } = this;
    if ('path' in address || this.#hosts.length === 0) return;
    const server = this.newServer();
    // An outright `::` takes IPv4 as well.
    const ipv6Only = isIPv6(host) && this.#hosts.length > 1;
    const carried = LISTENER.take(this.#keyOf(host));
    await once(server.listen(carried ?? { host, port: address.port, ipv6Only }), 'listening');
    this.#servers.set(host, server);
    const bound = server.address();
    if (this.#hosts.length === 0) this.#drop(host);
    else if (bound && typeof bound === 'object' && this.#servers.size === 1)
      this.address = { host: address.host && bound.address, port: bound.port };
  }

  #drop(key: string): void {
    const server = this.#servers.get(key);
    this.#servers.delete(key);
    if ('path' in this.address) this.#closing.push(removeSocket(key));
    this.#closing.push(new Promise((resolve) => server?.close(resolve)));
  }
}
