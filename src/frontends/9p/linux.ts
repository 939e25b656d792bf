// Makes `cat` stream on a Linux mount. The kernel follows a short reply with another read, until
// the program's buffer is full or a reply is empty. So that further read gets an empty reply when
// there is nothing more; but only from Linux, since any other client takes it for the end.
import type { Range, Request } from '../../wire/9p/messages';

/** The attach names that settle it, for a client that is judged wrongly. */
const BY_TREE: ReadonlyMap<string, boolean> = new Map([
  ['linux', true],
  ['plain', false],
]);

/** A mount begins, with no attempt at authentication, by attaching fid 0 and asking its status. */
const MOUNT_OPENING = ['attach', 'stat'];

export class LinuxDetector {
  #seen = 0;
  #opensLikeMount = true;
  #told: boolean | undefined;

  observe(request: Request): void {
    if (request.type === 'attach') this.#told ??= BY_TREE.get(request.tree);
    if (this.#seen >= MOUNT_OPENING.length) return;
    const expected = MOUNT_OPENING[this.#seen++];
    this.#opensLikeMount &&= request.type === expected && 'fid' in request && request.fid === 0;
  }

  /** Linux never opens the fid that it walked to a file, but a clone of it. */
  isLinux(opensClone: boolean): boolean {
    return this.#told ?? (this.#opensLikeMount && opensClone);
  }
}

/** Tells the kernel's own further reads of one file from those that a program asks for. */
export class LinuxReads {
  /** The further read that the last reply calls for; its count only where that can be known. */
  #expected: { readonly offset: number; readonly count?: number } | undefined;

  /** With O_NONBLOCK some kernels make no further read. */
  constructor(
    private readonly maxCount: number,
    private readonly nonBlocking: boolean,
  ) {}

  /** To be asked once for each read, as it arrives. */
  isFurther({ offset, count }: Range): boolean {
    const expected = this.#expected;
    this.#expected = undefined;
    return expected?.offset === offset && (expected.count ?? count) === count;
  }

  /** A full reply to the largest read would leave open whether the buffer has room for more. */
  limit(count: number): number {
    return count === this.maxCount ? count - 1 : count;
  }

  answered({ offset, count }: Range, given: number): void {
    if (given === 0 || given === count) return;
    const mayBeLarger = count === this.maxCount && !this.nonBlocking;
    this.#expected = { offset: offset + given, count: mayBeLarger ? undefined : count - given };
  }
}
