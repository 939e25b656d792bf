// Keeps a thing that happens again and again from being said more than once.

// Keys may come from strangers, so the oldest make way.
const USUAL_MOST = 1000;

export class Once {
  #said: Set<string> | undefined;

  constructor(private readonly most = USUAL_MOST) {}

  /** True the first time, and again once it has been forgotten. */
  isNew(key = ''): boolean {
    const said = (this.#said ??= new Set());
    if (said.has(key)) return false;
    const [oldest] = said;
    if (said.add(key).size > this.most && oldest !== undefined) said.delete(oldest);
    return true;
  }

  /** Without a key, everything. True if there was something to forget, whose end may be news. */
  forget(key?: string): boolean {
    if (key !== undefined) return this.#said?.delete(key) ?? false;
    const hadAny = Boolean(this.#said?.size);
    this.#said = undefined;
    return hadAny;
  }
}
