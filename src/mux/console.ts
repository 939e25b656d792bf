// One console: joins a line to its stream and its viewers. The way of every byte is `data` and `type`.
import type { Duplex } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import type { ConsoleSpec } from '../config/console';
import { printable } from '../config/text';
import { Attachment } from './attachment';
import { Tasks } from './commands';
import { Input } from './input';
import { NamedJournal, type Journal } from '../os/journal';
import type { Line, LineContext } from './line';
import { LineChoices } from './line-choices';
import { Link, type DownCause, type LinkOwner, type LinkState } from './link';
import { Seat, type SeatOwner, type Vacancy } from './seat';
import { Stream } from './stream';
import { Transitions } from './transitions';
import { who, type Caller, type Right } from '../access/caller';
import type { AttachOptions, Eviction, Notice, Viewer } from './viewer';

/** What a console needs from the server around it. */
export interface ConsoleHost {
  readonly journal: Journal;
  openLine(spec: ConsoleSpec, context: Omit<LineContext, 'settings'>): Promise<Line>;
  rightOf(caller: Caller, spec: ConsoleSpec): Right | undefined;
  /** Its state, viewers or writer have changed. */
  statusChanged(console: Console): void;
}

const [NEWLINE, RETURN] = [0x0a, 0x0d];

export class Console implements LinkOwner, SeatOwner {
  readonly link = new Link(this);
  readonly seat = new Seat(this);
  readonly input = new Input(() => this.#offerRoom());
  readonly choices = new LineChoices();
  readonly tasks = new Tasks(this);
  readonly stream = new Stream();
  readonly journal: Journal;
  readonly stats = {
    inputBytes: 0,
    opens: 0,
    droppedBytes: 0,
    lastInputAt: 0,
  };
  /** In order of arrival. Replaced, never changed, so that it can be walked while viewers leave. */
  attachments: readonly Attachment[] = [];
  readonly #transitions: Transitions;
  #takenDown = false;

  constructor(
    public spec: ConsoleSpec,
    private readonly host: ConsoleHost,
  ) {
    this.journal = new NamedJournal(host.journal, spec.name);
    this.#transitions = new Transitions(this);
  }

  get name(): string {
    return this.spec.name;
  }

  /** `init` while the line is being opened or the init command has it. */
  get status(): 'up' | 'down' | 'init' {
    const { is } = this.link.state;
    return is === 'opening' || this.#transitions.initialising ? 'init' : is;
  }

  /** It is down only because it is opened on demand. */
  get isIdle(): boolean {
    const isUnwanted = this.attachments.every(({ options }) => options.passive);
    return this.status === 'down' && this.spec.onDemand && isUnwanted;
  }

  get downReason(): string | undefined {
    return this.link.state.is === 'down' ? this.link.state.reason : undefined;
  }

  /** Output from the line. The bytes are valid only during the call. */
  data(raw: Buffer): void {
    this.stream.append(this.spec.stripHigh ? stripHigh(raw) : raw);
  }

  /** Input from a writer; see `Attachment.write`. */
  type(typed: Buffer, by: Caller): boolean {
    const { spec } = this;
    if (this.#transitions.initialising || (this.link.state.is === 'down' && !spec.block))
      return true;
    let bytes = spec.stripHigh ? stripHigh(typed) : typed;
    if (spec.crOnly) bytes = mapBytes(bytes, (byte) => (byte === NEWLINE ? RETURN : byte));
    this.stats.inputBytes += bytes.length;
    this.stats.lastInputAt = Date.now();
    if (spec.log?.input && this.stream.isRecording) this.stream.record({ type: 'typed', bytes });
    return this.input.write(bytes, by.user);
  }

  /** The one door to a console. Nothing reaches the viewer before this returns. */
  attach(viewer: Viewer, options: AttachOptions): Attachment | 'denied' | 'no logins' {
    const right = this.host.rightOf(viewer.caller, this.spec);
    if (!right) return 'denied';
    if (!this.spec.login) return 'no logins';
    const attachment = new Attachment(this, viewer, options, right);
    const others = this.#callers();
    this.attachments = [...this.attachments, attachment];
    this.journal.info(`login ${who(viewer.caller)}`);
    this.stream.record({ type: 'joined', caller: viewer.caller });
    if (options.wantsSeat) attachment.takeSeat();
    this.announce({ type: 'joined', caller: viewer.caller, others });
    if (!options.passive && (this.spec.onDemand || this.spec.reinitOnConnect)) void this.open();
    this.statusChanged();
    return attachment;
  }

  /** For `Attachment.detach`. */
  remove(attachment: Attachment): void {
    this.attachments = this.attachments.filter((other) => other !== attachment);
    this.seat.release(attachment);
    this.journal.info(`logout ${who(attachment.caller)}`);
    this.stream.record({ type: 'left', caller: attachment.caller });
    this.announce({ type: 'left', caller: attachment.caller, others: this.#callers() });
    if (this.spec.onDemand && !attachment.options.passive) void this.#closeIfUnwanted();
    this.statusChanged();
  }

  announce(notice: Notice, except?: Attachment): void {
    for (const attachment of this.attachments) if (attachment !== except) attachment.notify(notice);
  }

  /** Resolves when the attempt is over: see `status`. */
  async open(): Promise<void> {
    this.#takenDown = false;
    if (this.spec.line.kind !== 'getty') await this.link.open();
    else if (this.status === 'down') await this.link.close('waiting for a getty');
  }

  /** Makes a getty's line this console's. False if it is of another type, has a line, or was taken down. */
  adopt(stream: Duplex): boolean {
    if (this.spec.line.kind !== 'getty' || this.status !== 'down' || this.#takenDown) return false;
    void this.link.open(stream);
    return true;
  }

  /** It stays down until someone opens it. */
  close(by: Caller): Promise<void> {
    this.#takenDown = true;
    return this.link.close(`taken down by ${who(by)}`, by);
  }

  /** Opens it if it should be open: at the start, on a signal, and for `reinitcheck`. */
  bringUp(): void {
    void (this.#isWanted() ? this.open() : this.#closeIfUnwanted());
  }

  /** Slot 0 is the console's default. Rejects, with the reason, if the line cannot send it. */
  async sendBreak(slot: string, by: Attachment): Promise<'sent' | 'denied' | 'undefined'> {
    const used = slot === '0' ? this.spec.defaultBreak : slot;
    const sequence = this.spec.breaks.get(used);
    if (!by.isWriter) return 'denied';
    if (!sequence) return 'undefined';
    await this.input.send(sequence.steps);
    const text = `break #${slot === '0' ? `0(${used})` : slot} sent -- \`${sequence.text}'`;
    this.stream.record({ type: 'break', text });
    this.announce({ type: 'break', by: by.caller }, by);
    return 'sent';
  }

  sendMessage(from: Caller, text: string): void {
    this.announce({ type: 'message', from, text: printable(text) });
  }

  /** Takes a reloaded record. Only a change to the line itself reopens it. */
  update(spec: ConsoleSpec): void {
    const lineChanged = !isDeepStrictEqual(spec.line, this.spec.line);
    this.spec = spec;
    this.seat.settle();
    this.#transitions.idle.restart();
    if (!lineChanged) return;
    this.choices.serial = {};
    this.announce({ type: 'reset' });
    void this.link.close('reconfigured');
    this.bringUp();
  }

  /** Ends the console. What its line says while closing is still logged. */
  async retire(eviction: Eviction): Promise<void> {
    this.tasks.stop();
    const closed = this.link.retire(
      eviction.cause === 'removed' ? 'removed' : 'the server is stopping',
    );
    // The queue goes first, so that the seat is not passed along it on the way out.
    for (const attachment of this.attachments.filter(({ isWriter }) => !isWriter))
      attachment.releaseSeat();
    for (const attachment of this.attachments) attachment.evict(eviction);
    await closed;
    this.stream.close();
  }

  drain(): void {
    this.input.drain();
  }

  openLine(context: Omit<LineContext, 'settings' | 'log'>): Promise<Line> {
    const events = { ...context.events, held: () => this.#holdChanged() };
    const log = (text: string): void => this.journal.info(text);
    return this.host.openLine(this.spec, { ...context, events, log });
  }

  linkChanged(previous: LinkState, cause?: DownCause): void {
    const { line } = this.link;
    if (line) this.choices.applyTo(line).catch((error: Error) => this.journal.info(error.message));
    this.#transitions.linkChanged(previous, cause);
  }

  seatChanged(text: string, vacated?: Vacancy): void {
    this.choices.fitWindow(this.link.line, this.seat.writers.at(-1)?.window);
    this.stream.record({ type: 'note', kind: 'activity', text });
    // Logging that a writer switched off must not stay off for the next.
    if (vacated) this.stream.setRecording(true, `(${vacated})`);
    this.statusChanged();
  }

  statusChanged(): void {
    this.host.statusChanged(this);
  }

  #holdChanged(): void {
    if (this.link.line?.port?.isHeld())
      for (const writer of this.seat.writers) writer.notify({ type: 'held' });
    this.statusChanged();
  }

  #callers(): Caller[] {
    return this.attachments.map(({ caller }) => caller).reverse();
  }

  #isWanted(): boolean {
    if (this.spec.line.kind === 'getty') return true;
    return !this.spec.onDemand || this.attachments.some(({ options }) => !options.passive);
  }

  async #closeIfUnwanted(): Promise<void> {
    if (this.#isWanted()) return;
    // What the last viewer typed still has to reach the line.
    if (!this.input.isEmpty && this.link.state.is === 'opening') await this.open();
    await this.input.flushed();
    if (!this.#isWanted()) await this.link.close('opened on demand, and nobody is attached');
  }

  #offerRoom(): void {
    for (const attachment of this.attachments) {
      if (!attachment.waitsForRoom) continue;
      attachment.waitsForRoom = false;
      attachment.viewer.ready?.();
    }
  }
}

function mapBytes(bytes: Buffer, change: (byte: number) => number): Buffer {
  const changed = Buffer.allocUnsafe(bytes.length);
  bytes.forEach((byte, index) => (changed[index] = change(byte)));
  return changed;
}

function stripHigh(bytes: Buffer): Buffer {
  return mapBytes(bytes, (byte) => byte & 0x7f);
}
