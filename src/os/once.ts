// Keeps a thing that happens again and again from being said more than once.

// Keys may come from strangers, so the oldest make way.
const USUAL_MOST = 1000;

export class Once {
  /** When each was said. */
  #said: Map<string, number> | undefined;

  /** It remembers so many things, each for so long. With 1, only a change is new. */
  constructor(
    private readonly most = USUAL_MOST,
    private readonly forMs?: number,
  ) {}

  /** True the first time, and again once it has been forgotten. */
  isNew(key = ''): boolean {
    const said = (this.#said ??= new Map<string, number>());
    const [now, last] = [performance.now(), said.get(key)];
    if (last !== undefined && now - last < (this.forMs ?? Infinity)) return false;
    const [oldest] = said.keys();
    if (said.set(key, now).size > this.most && oldest !== undefined) said.delete(oldest);
    return true;
  }

  /** Everything is new again. True if something had been said, whose end may be news. */
  forget(): boolean {
    const hadAny = this.#said !== undefined;
    this.#said = undefined;
    return hadAny;
  }
}
