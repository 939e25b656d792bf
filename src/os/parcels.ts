// What a server program leaves to the one that replaces it in the same process. Each part of the
// server packs its own parcels, and takes them back when the next program starts it.

/**
 * A later release reads every earlier version. It goes up when the meaning of a parcel changes;
 * a new kind, or a new field that may be missing, needs none.
 */
export const STATE_VERSION = 1;

// prettier-ignore
export const PARCEL_KINDS = [
  'server', 'children', 'lock', 'console', 'line', 'listener', 'connection', 'link', 'link viewer',
  'sign-ins', 'ttys line', 'ttys child', 'window system', 'kept output', 'dial-in', 'screen',
  'next client',
] as const;

export type ParcelKind = (typeof PARCEL_KINDS)[number];

export interface Parcel<State = unknown> {
  /** Must come through JSON unchanged. */
  readonly state: State;
  /** These stay open. If nobody takes the parcel they are closed, its child is ended, and its files are removed. */
  readonly fds?: readonly number[];
  readonly child?: number;
  readonly files?: readonly string[];
}

export interface Packed extends Parcel {
  readonly kind: ParcelKind;
  readonly key: string;
}

/** A part of the running server that has something to leave. Nothing that it is told is ever undone. */
export interface Leaver {
  /** What has to finish first, as in "a task runs on web1". */
  busy?(): string | undefined;
  /** Takes no more input or callers. Output still flows. */
  stopInput?(): void;
  /** Reads no more output, and passes on what it has. */
  stopOutput?(): void | Promise<void>;
  /** Changes nothing, since it is also called for a trial. */
  pack?(): readonly Packed[];
}

export const leavers = new Set<Leaver>();

/** It takes part in any replacement until the result is called. */
export function enrolLeaver(leaver: Leaver): () => void {
  leavers.add(leaver);
  return () => void leavers.delete(leaver);
}

/** By kind and key, as their JSON gave them. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each kind's `Parcels` names the type
const waiting = new Map<ParcelKind, Map<string, Parcel<any>[]>>();
const resumptions: Promise<unknown>[] = [];

export function deliver(parcels: readonly Packed[]): void {
  for (const parcel of parcels) {
    const ofKind = waiting.get(parcel.kind) ?? new Map<string, Parcel[]>();
    waiting.set(parcel.kind, ofKind);
    if (!ofKind.get(parcel.key)?.push(parcel)) ofKind.set(parcel.key, [parcel]);
  }
}

/** Gives those that nobody has taken, and forgets them. */
export function takeLeftovers(kinds: readonly ParcelKind[] = PARCEL_KINDS): Parcel[] {
  const left = kinds.flatMap((kind) => [...(waiting.get(kind)?.values() ?? [])].flat());
  for (const kind of kinds) waiting.delete(kind);
  return left;
}

/** The lines stay unread until this is done, or has taken too long. */
export function resumeBeforeOutput(work: Promise<unknown>): void {
  resumptions.push(work);
}

export async function resumptionsDone(): Promise<void> {
  await Promise.allSettled(resumptions.splice(0));
}

/** The parcels of one kind. */
export class Parcels<State> {
  constructor(private readonly kind: ParcelKind) {}

  get keys(): string[] {
    return [...(waiting.get(this.kind)?.keys() ?? [])];
  }

  pack(key: string, state: State, more: Omit<Parcel, 'state'> = {}): Packed {
    return { kind: this.kind, key, state, ...more };
  }

  peek(key: string): State | undefined {
    return waiting.get(this.kind)?.get(key)?.[0]?.state;
  }

  /** What it names is then the caller's to close. */
  take(key: string): State | undefined {
    const ofKind = waiting.get(this.kind);
    const parcel = ofKind?.get(key)?.shift();
    if (ofKind?.get(key)?.length === 0) ofKind.delete(key);
    return parcel?.state;
  }
}

export const packBytes = (bytes: Buffer): string => bytes.toString('base64');
export const unpackBytes = (text: string): Buffer => Buffer.from(text, 'base64');
