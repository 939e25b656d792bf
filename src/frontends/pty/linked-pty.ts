// A pty behind a link, which programs open, close and open again. A `Channel` will not do: it ends
// with the first program, and drops what that one had not read.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeSystemError } from '../../config/diagnostic';
import { ByteQueue } from '../../os/byte-queue';
import { READ_BUFFER } from '../../os/read-buffer';
import { readSome, writeSome } from '../../os/descriptor';
import { errorCode } from '../../os/libc';
import { watchOpens } from '../../os/open-watch';
import { HUNG_UP, READABLE, watch, WRITABLE } from '../../os/poller';
import { openPty, type Pty } from '../../os/pty';
import { enrolLeaver, packBytes, unpackBytes, type Packed } from '../../os/parcels';
import { CARRIED_PTYS, noteOf, OwnedLink } from './owned-link';
import { hasUnread, resetSlave, setPermissions, switchEchoOff } from './slave';

export interface PtyUser {
  /** Only the server's user may open it, whatever the folder says. */
  readonly isPrivate: boolean;
  /** Whether output that one program has not read waits for the next. */
  keepsOutput(): boolean;
  /** `isOpen` has changed. */
  changed(): void;
  data(bytes: Buffer): void;
  /** After a `write` that returned false. */
  drain(): void;
  /** The link is gone. */
  lost(error: unknown): void;
}

const NOBODY_THERE = -constants.errno.EIO;
const OUT_OF_DESCRIPTORS = ['EMFILE', 'ENFILE'];
// Hanging up throws away what the program has not read yet.
const LAST_WORDS = { pollMs: 50, polls: 40 };

function failure(path: string, cause: unknown): Error {
  return new Error(`cannot make the link ${path}: ${describeSystemError(cause)}`, { cause });
}

export class LinkedPty {
  /** Some program has it open, or has closed it with input still to be read. */
  isOpen = false;
  readonly #unsent = new ByteQueue();
  #pty: Pty & { readonly unwatch: () => void };
  #interest = 0;
  #paused = false;
  /** A master with no program on it is always ready, so it is not watched. */
  #deserted = true;
  #departures = 0;
  /** Our own opening of the slave is announced like anyone's. */
  #justReset = false;
  #closed: Promise<void> | undefined;
  /** What programs write from now on waits in the pty, for the next server program. */
  #isLeaving = false;
  readonly #withdraw = enrolLeaver({
    stopInput: () => ((this.#isLeaving = true), this.#update()),
    pack: () => [this.#pack()],
  });

  constructor(
    private readonly link: OwnedLink,
    private readonly user: PtyUser,
  ) {
    const carried = CARRIED_PTYS.take(resolve(link.path));
    try {
      this.#pty = carried ? this.#watched(carried) : this.#makePty();
    } catch (error) {
      this.#withdraw();
      throw error;
    }
    if (!carried) return;
    this.isOpen = carried.isOpen;
    this.#unsent.push(unpackBytes(carried.unsent));
    // A program may have come or gone meanwhile. The user is ready for that news by then.
    queueMicrotask(() => this.#opened());
  }

  /** Claims the link, has `make` build on it, and points it at the new pty. */
  static async publish<T extends { readonly pty: LinkedPty; close(): Promise<void> }>(
    path: string,
    make: (link: OwnedLink) => T,
  ): Promise<T> {
    let link: OwnedLink | undefined;
    let made: T | undefined;
    try {
      link = await OwnedLink.claim(path);
      made = make(link);
      await link.pointAt(made.pty.target);
      return made;
    } catch (error) {
      await (made ? made.close() : link?.remove());
      throw failure(path, error);
    }
  }

  get path(): string {
    return this.link.path;
  }

  get target(): string {
    return this.#pty.path;
  }

  get unsent(): number {
    return this.#unsent.length;
  }

  /** False if some had to be queued, as all is while no program has it open. */
  write(bytes: Buffer): boolean {
    const direct = !this.#deserted && !this.#closed && this.#unsent.length === 0;
    const count = direct ? Math.max(0, writeSome(this.#pty.master, bytes)) : 0;
    if (count === bytes.length) return true;
    this.#unsent.push(bytes.subarray(count));
    this.#update();
    return false;
  }

  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (!paused && this.isOpen) this.#attend();
    else this.#update();
  }

  switchEchoOff(): void {
    if (!this.#closed) switchEchoOff(this.#pty);
  }

  /** Puts a pty that nobody has open back as it was made. */
  reset(): void {
    if (this.isOpen || this.#closed) return;
    const keep = this.user.keepsOutput();
    try {
      resetSlave(this.#pty, keep);
      this.#justReset = true;
    } catch (error) {
      // With no descriptor to spare, a new pty is not to be had either, and this one still works.
      if (!OUT_OF_DESCRIPTORS.includes(errorCode(error) ?? '')) void this.#replace();
    }
    if (keep || this.#unsent.length === 0) return;
    this.#unsent.clear();
    this.user.drain();
  }

  /** Ends the programs' use of it, as a lost carrier would. The link then leads to a new pty. */
  async hangUp(): Promise<void> {
    if (this.#deserted) return;
    const departures = this.#departures;
    for (let poll = 0; poll < LAST_WORDS.polls; poll++) {
      await sleep(LAST_WORDS.pollMs);
      // Whoever has it open now is someone else.
      if (this.#departures !== departures) return;
      if (this.#unsent.length === 0 && !hasUnread(this.#pty)) break;
    }
    void this.#replace();
    this.#left();
  }

  /** The link goes first: the pty's number may be another's as soon as it is closed. */
  close(): Promise<void> {
    if (this.#closed) return this.#closed;
    const { master } = this.#pty;
    this.#withdraw();
    this.#stopWatching();
    return (this.#closed = this.link.remove().then(() => closeSync(master)));
  }

  #makePty(): Pty & { readonly unwatch: () => void } {
    const pty = openPty();
    try {
      setPermissions(pty, this.user.isPrivate ? undefined : this.link);
      resetSlave(pty, false);
      return this.#watched(pty);
    } catch (error) {
      closeSync(pty.master);
      throw error;
    }
  }

  #watched({ master, path }: Pty): Pty & { readonly unwatch: () => void } {
    return { master, path, unwatch: watchOpens(path, () => this.#opened()) };
  }

  #pack(): Packed {
    const [link, { master, path }] = [resolve(this.path), this.#pty];
    const unsent = packBytes(Buffer.concat(this.#unsent.pieces()));
    const state = { master, path, isOpen: this.isOpen, unsent };
    return CARRIED_PTYS.pack(link, state, { fds: [master], files: [link, noteOf(link)] });
  }

  #stopWatching(): void {
    this.#desert();
    this.#pty.unwatch();
  }

  async #replace(): Promise<void> {
    const { master } = this.#pty;
    try {
      const next = this.#makePty();
      this.#stopWatching();
      this.#pty = next;
      await this.link.pointAt(next.path).finally(() => closeSync(master));
    } catch (error) {
      if (this.#closed) return;
      void this.close();
      this.user.lost(failure(this.path, error));
    }
  }

  #opened(): void {
    if (this.#isLeaving) return;
    const wasUs = this.#justReset;
    this.#justReset = false;
    if (this.isOpen) return this.#attend();
    const input = this.#read();
    if (!input) return wasUs ? undefined : this.reset();
    this.isOpen = true;
    this.#attend();
    this.user.changed();
    if (input.length > 0) this.user.data(input);
  }

  #attend(): void {
    this.#deserted = false;
    this.#update();
  }

  #desert(): void {
    this.#deserted = true;
    this.#departures++;
    this.#update();
  }

  #left(): void {
    this.isOpen = false;
    this.#desert();
    this.reset();
    if (!this.#closed) this.user.changed();
  }

  /** Undefined once the last program has closed it, and all its input has been read. */
  #read(): Buffer | undefined {
    const count = readSome(this.#pty.master, READ_BUFFER);
    if (count === NOBODY_THERE) return undefined;
    return Buffer.from(READ_BUFFER.subarray(0, Math.max(0, count)));
  }

  #update(): void {
    const wanted =
      (this.#paused || this.#isLeaving ? HUNG_UP : READABLE) |
      (this.#unsent.length > 0 ? WRITABLE : 0);
    const interest = this.#deserted || this.#closed ? 0 : wanted;
    if (interest !== this.#interest) watch(this.#pty.master, interest, this.#ready);
    this.#interest = interest;
  }

  readonly #ready = (events: number): void => {
    if (events & HUNG_UP && (this.#paused || this.#isLeaving)) return this.#desert();
    if (events & WRITABLE && !(events & HUNG_UP)) this.#flush();
    if (!(events & (READABLE | HUNG_UP)) || !(this.#interest & READABLE)) return;
    const input = this.#read();
    if (!input) this.#left();
    else if (input.length > 0) this.user.data(input);
  };

  #flush(): void {
    while (this.#unsent.length > 0) {
      const count = writeSome(this.#pty.master, this.#unsent.peek());
      if (count <= 0) return;
      this.#unsent.drop(count);
    }
    this.#update();
    this.user.drain();
  }
}
