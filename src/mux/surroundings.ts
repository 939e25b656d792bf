// What the parts of a console may use of the console around them.
import type { Caller } from '../access/caller';
import type { ConsoleSpec } from '../config/console';
import type { Journal } from '../os/journal';
import type { Typist } from './input';
import type { Stream } from './stream';
import type { Notice } from './viewer';

export interface Surroundings {
  /** Replaced by a reload. */
  readonly spec: ConsoleSpec;
  readonly journal: Journal;
  readonly stream: Stream;
  /** Tells every viewer but `except`. */
  announce(notice: Notice, except?: Typist): void;
}

/** Someone who asks for a break or a task. */
export interface Asker extends Typist {
  readonly caller: Caller;
  readonly isWriter: boolean;
}
