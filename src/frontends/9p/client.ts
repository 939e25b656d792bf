// One 9P connection: takes its requests in order, and keeps those that wait from holding up the rest.
import type { Connection } from '../listeners';
import type { Site } from '../site';
import { errorCode } from '../../os/libc';
import { RequestDecoder } from '../../wire/9p/decode';
import { encodeReply } from '../../wire/9p/encode';
import { chooseDialect, IO_HEADER_BYTES, ProtocolError } from '../../wire/9p/messages';
import type { TaggedRequest, Reply, Request } from '../../wire/9p/messages';
import { PendingRequest, NinepError } from './pending-request';
import { Gate } from './gate';
import type { Member, PeerLimits, Usage } from './peer-limits';
import { DataReaders } from './data-reader';
import { FidTable } from './fid-table';
import type { Tree } from './tree';

// What Linux asks for by default.
const MAX_MESSAGE_BYTES = 128 * 1024 + IO_HEADER_BYTES;
// Holds a walk's reply, and the entry of a file with the longest name.
const MIN_MESSAGE_BYTES = 512;
// A mount is one connection for all its users, who may each wait on a console.
const MAX_WAITING_REQUESTS = 4096;
const MAX_WAITING_WRITE_BYTES = 8 * 1024 * 1024;

/** What all connections have in common. */
export interface SharedByClients {
  readonly tree: Tree;
  readonly peers: PeerLimits<NinepClient>;
}

export class NinepClient implements Member {
  readonly #decoder = new RequestDecoder({ dialect: '9P2000', maxSize: MAX_MESSAGE_BYTES });
  readonly #pending = new Map<number, PendingRequest>();
  readonly #readers: DataReaders;
  readonly #gate: Gate;
  /** From one version exchange to the next. */
  #fids: FidTable | undefined;
  #waitingWriteBytes = 0;
  #onRoom: (() => void) | undefined;

  constructor(
    private readonly site: Site,
    private readonly shared: SharedByClients,
    private readonly connection: Connection,
  ) {
    this.#gate = new Gate(site, connection);
    this.#readers = new DataReaders(() => !connection.socket.writableNeedDrain);
  }

  get usage(): Usage {
    const fids = this.#fids?.size ?? 0;
    return { fids, requests: this.#pending.size, writeBytes: this.#waitingWriteBytes };
  }

  /** Resolves when the connection has ended, and all that it had open is closed. */
  async serve(): Promise<void> {
    const { socket } = this.connection;
    socket.on('drain', () => {
      this.#readers.offerRoom();
      this.#onRoom?.();
    });
    socket.once('close', () => this.#onRoom?.());
    try {
      for await (const chunk of socket) {
        for (const message of this.#decoder.push(chunk)) {
          // A client that does not read its replies gets no further request read.
          if (socket.writableNeedDrain) await new Promise<void>((go) => (this.#onRoom = go));
          if (socket.destroyed) return;
          await this.#take(message);
        }
      }
    } catch (error) {
      if (error instanceof ProtocolError) this.#gate.report(`hanging up: ${error.message}`);
      else if (error !== socket.errored && errorCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE')
        throw error;
    } finally {
      socket.destroy();
      this.#reset();
    }
  }

  async #take(message: TaggedRequest): Promise<void> {
    const { tag, request } = message;
    if (this.site.settings.debug) this.#gate.trace(`tag ${tag}: ${describe(request)}`);
    if (request.type === 'version') return this.#send(message, this.#agree(request));
    if (!this.#fids) throw new ProtocolError('the first message must settle the version');
    if (request.type === 'flush') {
      this.#pending.get(request.oldTag)?.cancel();
      return this.#send(message, { type: 'done' });
    }
    const pending = this.#begin(message);
    try {
      await this.#fids.handle(request, pending);
    } catch (error) {
      if (!(error instanceof NinepError)) throw error;
      pending.fail(error.failure);
    }
    if (this.#pending.size > MAX_WAITING_REQUESTS)
      throw new ProtocolError(`more than ${MAX_WAITING_REQUESTS} requests wait`);
    if (this.#waitingWriteBytes > MAX_WAITING_WRITE_BYTES)
      throw new ProtocolError(`more than ${MAX_WAITING_WRITE_BYTES >> 20} MiB of writes wait`);
    const excess = this.shared.peers.excess(this.connection.peer, this.usage);
    if (excess) throw new ProtocolError(excess);
  }

  #begin(message: TaggedRequest): PendingRequest {
    const { tag, request } = message;
    if (this.#pending.has(tag)) throw new ProtocolError(`tag ${tag} is in use`);
    const pending = new PendingRequest((reply) => this.#send(message, reply));
    const bytes = request.type === 'write' ? request.data.length : 0;
    this.#pending.set(tag, pending);
    this.#waitingWriteBytes += bytes;
    pending.whenOver(() => {
      this.#pending.delete(tag);
      this.#waitingWriteBytes -= bytes;
    });
    return pending;
  }

  #agree(offer: { readonly maxSize: number; readonly version: string }): Reply {
    this.#reset();
    const dialect = chooseDialect(offer.version);
    const maxSize = Math.min(offer.maxSize, MAX_MESSAGE_BYTES);
    if (!dialect) return { type: 'version', maxSize, version: 'unknown' };
    if (maxSize < MIN_MESSAGE_BYTES)
      throw new ProtocolError(`msize is ${maxSize}, and must be at least ${MIN_MESSAGE_BYTES}`);
    const terms = (this.#decoder.terms = { dialect, maxSize });
    this.#fids = new FidTable(this.site, this.shared.tree, this.#gate, this.#readers, terms);
    return { type: 'version', maxSize, version: dialect };
  }

  #send(message: TaggedRequest, reply: Reply): void {
    const { socket } = this.connection;
    if (this.site.settings.debug && reply.type === 'error')
      this.#gate.trace(`tag ${message.tag} fails: ${reply.failure}`);
    if (socket.writable) socket.write(encodeReply(message, reply, this.#decoder.terms.dialect));
  }

  #reset(): void {
    for (const pending of this.#pending.values()) pending.cancel();
    this.#fids?.close();
    this.#fids = undefined;
  }
}

/** What is written may be a password, so a trace has only its length. */
function describe(request: Request): string {
  return JSON.stringify(
    request.type === 'write' ? { ...request, data: request.data.length } : request,
  );
}
