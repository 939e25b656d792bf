// A client's fids, and what each request does with them.
import type { Console } from '../../mux/console';
import { freshRights } from '../fresh-rights';
import type { Site } from '../site';
import type { Caller } from '../../access/caller';
import type { Terms } from '../../wire/9p/decode';
import { IO_HEADER_BYTES, ProtocolError } from '../../wire/9p/messages';
import type { AttachRequest, OpenMode, Qid, Reply, Request } from '../../wire/9p/messages';
import { NinepError, type PendingRequest, type OpenFile } from './pending-request';
import { ControlFile } from './control-file';
import { DataFile } from './data-file';
import { DirectoryFile } from './directory-file';
import type { Gate } from './gate';
import { LinuxDetector, LinuxReads } from './linux';
import type { DataReaders } from './data-reader';
import { StatusFile } from './status-file';
import { ROOT, type Tree } from './tree';

// Linux holds two for each open file.
const MAX_FIDS = 8192;
// Each open is announced to all the others, with all their names.
const MAX_OPENS_OF_A_CONSOLE = 128;

interface Fid {
  readonly caller: Caller;
  readonly name: string;
  /** It was made by a walk with no names. */
  readonly isClone: boolean;
  open?: Opened;
}

interface Handle {
  readonly file: OpenFile;
  /** The client has gone on to truncate, write or close it. */
  used?(): void;
}

interface Opened extends Handle {
  readonly mode: OpenMode;
  readonly waiting: Set<PendingRequest>;
}

type Of<Type extends Request['type']> = Request & { readonly type: Type };

export class FidTable {
  readonly #fids = new Map<number, Fid>();
  readonly #linux = new LinuxDetector();
  readonly #maxCount: number;

  constructor(
    private readonly site: Site,
    private readonly tree: Tree,
    private readonly gate: Gate,
    private readonly readers: DataReaders,
    private readonly terms: Terms,
  ) {
    this.#maxCount = terms.maxSize - IO_HEADER_BYTES;
  }

  get size(): number {
    return this.#fids.size;
  }

  /** Resolves once the next request can be taken: this one's reply may come later. */
  async handle(request: Request, pending: PendingRequest): Promise<void> {
    this.#linux.observe(request);
    const caller = 'fid' in request ? this.#fids.get(request.fid)?.caller : undefined;
    if (caller && request.type !== 'clunk' && request.type !== 'remove')
      await this.gate.catchUp(caller);
    switch (request.type) {
      case 'auth':
        return pending.fail('noAuthentication');
      case 'attach':
        return pending.answer(await this.#attach(request));
      case 'walk':
        return pending.answer(await this.#walk(request));
      case 'open':
        return pending.answer(await this.#open(request));
      case 'read':
      case 'readdir':
        return this.#read(request, pending);
      case 'write':
        return this.#write(request, pending);
      case 'stat':
        return pending.answer({
          type: 'stat',
          status: this.tree.status(this.#fid(request.fid).name),
        });
      case 'statfs':
        this.#fid(request.fid);
        return pending.answer({ type: 'statfs' });
      case 'touch':
        this.#fid(request.fid).open?.used?.();
        return pending.answer({ type: 'done' });
      case 'clunk':
        this.#clunk(request.fid);
        return pending.answer({ type: 'done' });
      case 'remove':
        this.#clunk(request.fid);
        return pending.fail('denied');
      case 'alter':
        return pending.fail('denied');
      default:
        return pending.fail('unsupported');
    }
  }

  close(): void {
    for (const number of this.#fids.keys()) this.#clunk(number);
  }

  #fid(number: number): Fid {
    const fid = this.#fids.get(number);
    if (!fid) throw new NinepError('unknownFid');
    return fid;
  }

  #checkFree(number: number): void {
    if (this.#fids.has(number)) throw new NinepError('fidInUse');
    if (this.#fids.size >= MAX_FIDS) throw new ProtocolError(`more than ${MAX_FIDS} fids`);
  }

  async #attach(request: AttachRequest): Promise<Reply> {
    this.#checkFree(request.fid);
    const caller = await this.gate.identify(request);
    this.#fids.set(request.fid, { caller, name: ROOT, isClone: false });
    return { type: 'attach', qid: this.tree.qid(ROOT) };
  }

  async #walk({ fid, newFid, names }: Of<'walk'>): Promise<Reply> {
    const from = this.#fid(fid);
    // 9P forbids any walk from an open fid, but diodls walks from the directory that it reads.
    if (from.open && (newFid === fid || from.name !== ROOT)) throw new NinepError('badUse');
    if (newFid !== fid) this.#checkFree(newFid);
    if (names.length > 0) await freshRights(this.site);

    const qids: Qid[] = [];
    let { name } = from;
    for (const step of names) {
      const next = step === '.' || step === '..' ? ROOT : this.tree.find(step)?.name;
      if (name !== ROOT || next === undefined) {
        if (qids.length > 0) return { type: 'walk', qids };
        throw new NinepError(name === ROOT ? 'notFound' : 'notDirectory');
      }
      qids.push(this.tree.qid((name = next)));
    }
    this.#fids.set(newFid, { caller: from.caller, name, isClone: names.length === 0 });
    return { type: 'walk', qids };
  }

  async #open({ fid: number, mode }: Of<'open'>): Promise<Reply> {
    const fid = this.#fid(number);
    if (fid.open) throw new NinepError('badUse');
    await freshRights(this.site);
    // Each open counts as a login, so it sees a change in the user's groups.
    await this.site.access.refresh(fid.caller);
    fid.open = { ...this.#openFile(fid, mode), mode, waiting: new Set() };
    return { type: 'open', qid: this.tree.qid(fid.name) };
  }

  #openFile({ name, isClone, caller }: Fid, mode: OpenMode): Handle {
    if (name === ROOT) {
      if (mode.write) throw new NinepError('isDirectory');
      return { file: new DirectoryFile(this.tree) };
    }
    const { kind, console } = this.tree.find(name) ?? {};
    // While the server stops, the tree still has the consoles that it has ended.
    if (!console || this.site.consoles.find(console.name) !== console)
      throw new NinepError('notFound');
    this.gate.require(mode.write ? 'write' : 'watch', caller, console);
    if (kind === 'stat' && mode.write) throw new NinepError('denied');
    if (kind === 'stat') return { file: new StatusFile(console, caller, this.gate) };
    if (kind === 'ctl') return { file: new ControlFile(console, caller, this.gate) };
    return this.#openData(console, caller, mode, this.#linux.isLinux(isClone));
  }

  #openData(console: Console, caller: Caller, mode: OpenMode, isLinux: boolean): Handle {
    const others = console.attachments.flatMap(({ viewer }) =>
      viewer instanceof DataFile && viewer.gate === this.gate ? [viewer] : [],
    );
    if (others.length >= MAX_OPENS_OF_A_CONSOLE) throw new NinepError('tooManyOpen');
    // Linux does not say whether an open will truncate.
    const trickles =
      isLinux && !mode.read ? others.map(({ reader }) => reader?.trickle.start()) : [];
    const linux = isLinux ? new LinuxReads(this.#maxCount, mode.nonBlocking) : undefined;
    const reading = mode.read ? { readers: this.readers, linux } : undefined;
    return {
      file: new DataFile(this.site.consoles, console, caller, this.gate, reading),
      used: () => trickles.splice(0).forEach((end) => end?.()),
    };
  }

  #use(number: number, way: 'read' | 'write', pending: PendingRequest): OpenFile {
    const { open } = this.#fid(number);
    if (!open?.mode[way]) throw new NinepError('badUse');
    open.used?.();
    open.waiting.add(pending);
    pending.whenOver(() => open.waiting.delete(pending));
    return open.file;
  }

  async #read(
    { type, fid, offset, count }: Of<'read' | 'readdir'>,
    pending: PendingRequest,
  ): Promise<void> {
    const file = this.#use(fid, 'read', pending);
    const range = { offset, count: Math.min(count, this.#maxCount) };
    if (!(file instanceof DirectoryFile)) {
      if (type === 'readdir') throw new NinepError('notDirectory');
      return file.read(range, pending);
    }
    if (offset === 0) await freshRights(this.site);
    if (type === 'readdir') return file.readEntries(range, pending);
    if (this.terms.dialect !== '9P2000') throw new NinepError('isDirectory');
    return file.read(range, pending);
  }

  #write({ fid, data }: Of<'write'>, pending: PendingRequest): void {
    const file = this.#use(fid, 'write', pending);
    if (data.length === 0) pending.answer({ type: 'written', count: 0 });
    else if (file.write) file.write(data, pending);
    else throw new NinepError('denied');
  }

  #clunk(number: number): void {
    const { open } = this.#fid(number);
    this.#fids.delete(number);
    // Left unanswered, their tags could never be used again.
    for (const pending of open?.waiting ?? []) pending.fail('badUse');
    open?.used?.();
    open?.file.close?.();
  }
}
