// The alerts of one console: texts, regular expressions, and states that last too long.
import type { Alert } from '../../config/console';
import { compileRegex, type Regex } from '../../config/regex';
import { printable } from '../../config/text';
import type { Console } from '../../mux/console';
import { withoutEscapes } from '../plain-text';
import { LINE_END_PATIENCE_MS, TextLineWatch, type TextLineWatcher } from './text-line-watch';
import { TextWatch, type Wanted } from './text-watch';
import { Trigger, type AlertRunner } from './trigger';
import { Once } from '../../os/once';

const COMPLAIN_EVERY_MS = 60_000;

// A thousand consoles share their section's patterns.
const compiled = new WeakMap<object, Regex>();

function regexOf(text: string, condition: object): Regex {
  const regex = compiled.get(condition) ?? compileRegex(text);
  compiled.set(condition, regex);
  return regex;
}

class WantedText implements Wanted {
  readonly text: Buffer;
  #lineTimer: NodeJS.Timeout | undefined;
  #wasRecorded = true;

  constructor(
    private readonly trigger: Trigger,
    private readonly watch: TextWatch,
    private readonly stream: Console['stream'],
  ) {
    this.text = Buffer.from(trigger.text);
  }

  sighted(): boolean {
    if (this.#lineTimer || !this.trigger.isReady) return false;
    this.#wasRecorded = this.stream.isRecording;
    this.#lineTimer = setTimeout(() => this.watch.flush(), LINE_END_PATIENCE_MS);
    return true;
  }

  report(line: Buffer): void {
    clearTimeout(this.#lineTimer);
    this.#lineTimer = undefined;
    // What a return would have overwritten stays: it may be the very text.
    const text = printable(withoutEscapes(line.toString()).replace(/\r+/g, ' ')).trim();
    this.trigger.fire(text, this.#wasRecorded && this.stream.isRecording);
  }
}

export class ConsoleAlerts implements TextLineWatcher {
  #triggers = new Map<string, Trigger>();
  #patterns: { readonly trigger: Trigger; readonly regex: Regex; lastLine: number }[] = [];
  #states: { readonly trigger: Trigger; readonly kind: 'down' | 'silent'; seconds: number }[] = [];
  readonly #texts = new TextWatch();
  #untap: (() => void) | undefined;
  #lines: TextLineWatch | undefined;
  /** By the clock that never jumps: when it was last seen up, and when it last printed. */
  readonly #since = { down: performance.now(), silent: performance.now() };
  #length = 0;
  readonly #complaint = new Once(1, COMPLAIN_EVERY_MS);

  constructor(
    private readonly console: Console,
    private readonly run: AlertRunner,
  ) {}

  get watchesStates(): boolean {
    return this.#states.length > 0;
  }

  update(alerts: readonly Alert[]): void {
    const { console } = this;
    if (!this.watchesStates) this.#since.down = this.#since.silent = performance.now();
    const known = this.#triggers;
    const texts: Wanted[] = [];
    [this.#triggers, this.#patterns, this.#states] = [new Map(), [], []];
    for (const alert of alerts) {
      const { text, condition } = alert;
      const key = `${condition?.kind} ${text}`;
      const trigger =
        this.#triggers.get(key) ?? known.get(key) ?? new Trigger(text, console, this.run);
      const isFirst = !this.#triggers.has(key);
      trigger.alerts = [...(isFirst ? [] : trigger.alerts), alert];
      this.#triggers.set(key, trigger);
      if (!isFirst) continue;
      if (!condition) texts.push(new WantedText(trigger, this.#texts, console.stream));
      else if (condition.kind !== 'regex') this.#states.push({ trigger, ...condition });
      else this.#patterns.push({ trigger, regex: regexOf(text, condition), lastLine: -1 });
    }
    for (const [key, trigger] of known) if (!this.#triggers.has(key)) trigger.end();
    this.#texts.watchFor(texts);
    if (texts.length > 0) this.#untap ??= console.stream.tap((bytes) => this.#texts.push(bytes));
    if (this.#patterns.length > 0) this.#lines ??= new TextLineWatch(console.stream, this);
  }

  wasUp(): void {
    this.#since.down = performance.now();
  }

  checkStates(): void {
    const { status, stream, isIdle } = this.console;
    const now = performance.now();
    if (isIdle || status === 'up') this.#since.down = now;
    if (isIdle || stream.length !== this.#length) this.#since.silent = now;
    this.#length = stream.length;
    for (const { trigger, kind, seconds } of this.#states) {
      if (now - this.#since[kind] < seconds * 1000) trigger.end();
      else if (!trigger.isActive) trigger.fire();
    }
  }

  isListening(): boolean {
    return this.#patterns.some(({ trigger }) => trigger.isReady);
  }

  line(text: string, number: number, wasRecorded: boolean): void {
    for (const pattern of this.#patterns) {
      if (pattern.lastLine === number || !pattern.regex.test(text)) continue;
      pattern.lastLine = number;
      pattern.trigger.fire(text.trim(), wasRecorded);
    }
  }

  missed(bytes: number): void {
    if (!this.#complaint.isNew()) return;
    this.console.journal.error(
      `alert-regex cannot keep up, and has passed over ${bytes} bytes: use a simpler pattern, or a plain alert`,
    );
  }

  close(): void {
    this.#untap?.();
    this.#texts.flush();
    this.#lines?.close();
    for (const trigger of this.#triggers.values()) trigger.end();
  }
}
