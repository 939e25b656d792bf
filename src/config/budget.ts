// Bounds how far groups, includes and substitutions may blow a file up.
import { InputError } from './diagnostic';

// In list entries and characters. 10,000 consoles with 1,000 users of their own each take a third.
const MAX_EXPANSION = 32_000_000;

export class Budget {
  #left = MAX_EXPANSION;

  get exhausted(): boolean {
    return this.#left < 0;
  }

  spend(amount: number): void {
    this.#left -= amount;
    if (this.exhausted)
      throw new InputError('the file expands to too much, so the rest is left out');
  }
}
