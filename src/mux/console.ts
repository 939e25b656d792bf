// One console: joins a line to its stream and its viewers. The way of every byte is `data` and `type`.
import type { Duplex } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import type { ConsoleSpec } from '../config/console';
import { printable } from '../config/text';
import { Attachment } from './attachment';
import { sendBreak, type BreakRequest, type BreakResult } from './breaks';
import { runInitCommand, Tasks } from './commands';
import { asTyped } from './byte-maps';
import { IdleWatch } from './idle';
import { InputQueue, type InputHost, type Typist } from './input';
import { NamedJournal, type Journal } from '../os/journal';
import type { Line, LineContext } from './line';
import { LineChoices } from './line-choices';
import { LineNews } from './line-news';
import { Once } from '../os/once';
import { Seat, type SeatOwner, type Vacancy } from './seat';
import { Stream } from './stream';
import { LineSupervisor, type LineState, type SupervisorHost } from './supervisor';
import type { Asker } from './surroundings';
import { who, type Caller, type Right } from '../access/caller';
import type { ViewerOptions, Eviction, Notice, Viewer } from './viewer';

/** What a console needs from the server around it. */
export interface ConsoleHost {
  readonly journal: Journal;
  openLine(spec: ConsoleSpec, context: Omit<LineContext, 'settings'>): Promise<Line>;
  rightOf(caller: Caller, spec: ConsoleSpec): Right | undefined;
  /** Its state, viewers or writer have changed. */
  statusChanged(console: Console): void;
}

const INITIALISING = 'the init command has the line';

export class Console implements SupervisorHost, InputHost, SeatOwner {
  readonly supervisor = new LineSupervisor(this);
  readonly seat: Seat<Attachment<Console>> = new Seat(this);
  readonly choices = new LineChoices();
  readonly tasks = new Tasks(this);
  readonly stream = new Stream();
  readonly journal: Journal;
  readonly stats = {
    inputBytes: 0,
    opens: 0,
    droppedBytes: 0,
    droppedInputBytes: 0,
    lastInputAt: 0,
  };
  /** In order of arrival. Replaced, never changed, so that it can be walked while viewers leave. */
  attachments: readonly Attachment<Console>[] = [];
  readonly #news = new LineNews(this);
  readonly #idle = new IdleWatch(this);
  readonly #refusals = new Once();
  #input: InputQueue | undefined;

  constructor(
    public spec: ConsoleSpec,
    private readonly host: ConsoleHost,
  ) {
    this.journal = new NamedJournal(host.journal, spec.name);
    this.stream.stripsHigh = spec.stripHigh;
  }

  get name(): string {
    return this.spec.name;
  }

  get line(): Line | undefined {
    return this.supervisor.line;
  }

  /** Made when first needed, which for most consoles of a large site is never. */
  get input(): InputQueue {
    return (this.#input ??= new InputQueue(this, this.line));
  }

  /** Those who have input waiting, attached or not. */
  get typists(): Typist[] {
    return this.#input?.owners ?? [];
  }

  /** `init` while the line is being opened or the init command has it. */
  get status(): 'up' | 'down' | 'init' {
    const { state } = this.supervisor;
    return 'reason' in state ? 'down' : state.is === 'up' ? 'up' : 'init';
  }

  /** It is down only because it is opened on demand. */
  get isIdle(): boolean {
    const isUnwanted = this.attachments.every(({ options }) => options.passive);
    return this.status === 'down' && this.spec.onDemand && isUnwanted;
  }

  get downReason(): string | undefined {
    return 'reason' in this.supervisor.state ? this.supervisor.state.reason : undefined;
  }

  /** Output from the line. The bytes are valid only during the call. */
  readonly data = this.stream.append.bind(this.stream);

  /** Input from a writer; see `Attachment.write`. */
  type(typed: Buffer, by: Asker): boolean {
    const { spec } = this;
    const reason = this.#whyRefused(by);
    if (!reason) return this.input.write(by, asTyped(typed, spec));
    if (typed.length === 0) return true;
    by.notify?.({ type: 'input dropped', bytes: typed.length, reason, refused: true });
    if (!by.isWriter) return true;
    this.stats.droppedInputBytes += typed.length;
    if (this.#refusals.isNew(reason))
      this.journal.info(`input from ${who(by.caller)} is dropped: ${reason}`);
    return true;
  }

  /** The one door to a console. Nothing reaches the viewer before this returns. */
  attach(viewer: Viewer, options: ViewerOptions): Attachment<Console> | 'denied' | 'no logins' {
    const right = this.host.rightOf(viewer.caller, this.spec);
    if (!right) return 'denied';
    if (!this.spec.login) return 'no logins';
    const attachment = new Attachment<Console>(this, viewer, options, right);
    const others = this.#callers();
    this.attachments = [...this.attachments, attachment];
    if (options.resumes) {
      this.stream.withoutEvents(() => attachment.resumeSeat());
      this.statusChanged();
      return attachment;
    }
    this.journal.info(`login ${who(viewer.caller)}`);
    this.stream.record({ type: 'joined', caller: viewer.caller });
    if (options.wantsSeat) attachment.takeSeat();
    this.announce({ type: 'joined', caller: viewer.caller, others });
    if (!options.passive && (this.spec.onDemand || this.spec.reinitOnConnect)) void this.open();
    this.statusChanged();
    return attachment;
  }

  /** For `Attachment.detach`. */
  remove(attachment: Attachment<Console>): void {
    this.attachments = this.attachments.filter((other) => other !== attachment);
    this.seat.release(attachment);
    this.journal.info(`logout ${who(attachment.caller)}`);
    this.stream.record({ type: 'left', caller: attachment.caller });
    this.announce({ type: 'left', caller: attachment.caller, others: this.#callers() });
    if (this.spec.onDemand && !attachment.options.passive) void this.#closeIfUnwanted();
    this.statusChanged();
  }

  announce(notice: Notice, except?: Typist): void {
    for (const attachment of this.attachments) if (attachment !== except) attachment.notify(notice);
  }

  /** Resolves when the attempt is over: see `status`. */
  async open(): Promise<void> {
    if (this.spec.line.kind !== 'getty') await this.supervisor.open();
    else if (this.status === 'down') await this.#close('waiting for a getty');
  }

  /** Makes a getty's line this console's. False if it is of another type, has a line, or was taken down. */
  adopt(stream: Duplex): boolean {
    const { state } = this.supervisor;
    const isTakenDown = state.is === 'closed' && state.by !== undefined;
    if (this.spec.line.kind !== 'getty' || this.status !== 'down' || isTakenDown) return false;
    void this.supervisor.open(stream);
    return true;
  }

  /** It stays down until someone opens it. */
  close(by: Caller): Promise<void> {
    return this.#close(`taken down by ${who(by)}`, by);
  }

  /** Opens it if it should be open, and closes an on-demand one that nobody uses. */
  openOrClose(): void {
    void (this.#isWanted() ? this.open() : this.#closeIfUnwanted());
  }

  sendBreak(request: BreakRequest, by: Asker): Promise<BreakResult> {
    return sendBreak(request, by, this);
  }

  sendMessage(from: Caller, text: string): void {
    this.announce({ type: 'message', from, text: printable(text) });
  }

  /** Takes a reloaded record. Only a change to the line itself closes it, and gives a promise. */
  update(spec: ConsoleSpec): Promise<void> | undefined {
    const lineChanged = !isDeepStrictEqual(spec.line, this.spec.line);
    this.spec = spec;
    this.stream.stripsHigh = spec.stripHigh;
    this.seat.settle();
    this.#idle.restart();
    if (!lineChanged) return undefined;
    this.choices.serial = {};
    this.announce({ type: 'reset' });
    return this.#close('reconfigured');
  }

  /** Ends the console. What its line says while closing is still logged. */
  async retire(eviction: Eviction): Promise<void> {
    this.tasks.stop();
    const reason = eviction.cause === 'removed' ? 'removed' : 'the server is stopping';
    const closed = this.supervisor.close({ is: 'retired', reason });
    // The queue goes first, so that the seat is not passed along it on the way out.
    for (const attachment of this.attachments.filter(({ isWriter }) => !isWriter))
      attachment.releaseSeat();
    for (const attachment of this.attachments) attachment.evict(eviction);
    await closed;
    this.stream.close();
  }

  drain(): void {
    this.#input?.drain();
  }

  held(): void {
    if (this.line?.port?.isHeld())
      for (const writer of this.seat.writers) writer.notify({ type: 'held' });
    this.statusChanged();
  }

  openLine(context: Omit<LineContext, 'settings' | 'log'>): Promise<Line> {
    const log = (text: string): void => this.journal.info(text);
    return this.host.openLine(this.spec, { ...context, log });
  }

  initialise(signal: AbortSignal): Promise<void> {
    return runInitCommand(this, signal);
  }

  lineChanged(state: LineState, previous: LineState): void {
    const { line, downReason } = this;
    this.#news.tell(state, previous);
    if (line && !('line' in previous)) {
      this.stats.opens++;
      this.#refusals.forget();
      this.choices.applyTo(line).catch((error: Error) => this.journal.info(error.message));
    }
    if (state.is === 'initialising') this.#input?.drop(INITIALISING);
    this.#input?.connect(line);
    if (downReason !== undefined && (!this.spec.block || state.is === 'retired'))
      this.#input?.drop(`the line went down (${downReason})`);
    this.#idle.restart();
    if (!('reason' in previous) || previous.reason !== downReason) this.statusChanged();
  }

  inputSent(bytes: Buffer, { caller }: Typist): void {
    if (!caller) return;
    this.stats.inputBytes += bytes.length;
    this.stats.lastInputAt = Date.now();
    if (this.spec.log?.input && this.stream.isRecording)
      this.stream.record({ type: 'typed', bytes });
  }

  inputDropped(bytes: number, reason: string, owner: Typist): void {
    const from = owner.caller ? who(owner.caller) : 'initcmd';
    this.stats.droppedInputBytes += bytes;
    this.journal.info(`${bytes} bytes of input from ${from} dropped: ${reason}`);
    owner.notify?.({ type: 'input dropped', bytes, reason });
  }

  seatChanged(text: string, vacated?: Vacancy): void {
    this.choices.fitWindow(this.line, this.seat.writers.at(-1)?.window);
    this.stream.record({ type: 'note', kind: 'activity', text });
    // Logging that a writer switched off must not stay off for the next.
    if (vacated) this.stream.setRecording(true, `(${vacated})`);
    this.statusChanged();
  }

  statusChanged(): void {
    this.host.statusChanged(this);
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
    if (!this.input.isEmpty && this.supervisor.state.is === 'opening') await this.open();
    const isPassedOn = await this.input.passedOn('to give up');
    if (this.#isWanted()) return;
    if (!isPassedOn && !this.spec.block) this.input.drop('the line takes no more');
    await this.#close('opened on demand, and nobody is attached');
  }

  #close(reason: string, by?: Caller): Promise<void> {
    return this.supervisor.close({ is: 'closed', reason, by });
  }

  #whyRefused({ isWriter }: Asker): string | undefined {
    const { state } = this.supervisor;
    if (!isWriter) return 'you do not have the seat';
    if (state.is === 'initialising') return INITIALISING;
    return 'reason' in state && !this.spec.block ? 'the line is down' : undefined;
  }
}
