// Picks out of a console's output the bytes that only repeat what was typed.
//
// An echo is seldom an exact copy: editors wrap and redraw the line, the kernel prints into the
// middle of it, and a line typed early is echoed again after the prompt. It may also not come at
// all. So blanks are ignored, and where a copy starts says how likely it is to be an echo.

const [BACKSPACE, NEWLINE, RETURN, SPACE, BRACKET] = [0x08, 0x0a, 0x0d, 0x20, 0x5b];
const SHELL_PROMPT_ENDS = '#$>%';
const PROMPT_ENDS = `${SHELL_PROMPT_ENDS}:]?`;
// As in `... `, `(gdb) ` and `❯ `. Without the blank, these are more often within an answer.
const SPACED_PROMPT_END = /[.)\x80-\xff]/;
// A line this long does not turn up by chance, nor do this many of its first characters.
const [LONG_LINE, LONG_START] = [8, 4];
// An editor that scrolls a line sideways goes back, and shows only the end, behind one of these.
const SCROLL = { marks: '<$', shortestLine: 20 };
// An echo that has made no progress for this many bytes is not coming.
const MAX_INTERRUPTION = 2048;
// Bounds the work for each byte of output, whatever was pasted.
const [MAX_LINES, MAX_RUNS, MAX_TYPED] = [256, 16, 64 * 1024];

/** Without blanks, control characters and the sequences of cursor keys. */
const visible = (text: string): string => text.replace(/\x1b[[O][0-?]*[@-~]|[\0- \x7f]/g, '');
/** As a terminal echoes the control characters that it does not act on: `^[` for an escape. */
const withCarets = (text: string): string =>
  text.replace(/[\0-\x08\v-\x1f]/g, (key) => `^${String.fromCharCode(key.charCodeAt(0) + 0x40)}`);
const isWordCharacter = (character: string): boolean => /[\w\x80-\xff]/.test(character);

interface TypedLine {
  readonly text: string;
  readonly isEntered: boolean;
  /** Also looked for, and echoed with this: its last part if typed in parts, or it without carets. */
  readonly otherForm?: TypedLine;
  isEchoed: boolean;
}

/** Output that has matched a typed line so far. */
interface Run {
  readonly line: TypedLine;
  /** It started where an echo would. */
  readonly isPlaced: boolean;
  state: 'matching' | 'interrupted' | 'redrawn';
  matched: number;
  readonly indexes: number[];
  /** Those of `indexes` before this are shown until the run is known to be an echo. */
  heldFrom: number;
}

export class EchoFinder {
  #lines: TypedLine[] = [];
  #runs: Run[] = [];
  #typed = '';
  /** The last visible character of this line of output; empty at its start, and after typing. */
  #last = '';
  #previous = 0;
  #isLineOfTyping = false;

  /** `found` hears the indexes of each whole echo. */
  constructor(private readonly found: (indexes: readonly number[]) => void) {}

  get isIdle(): boolean {
    return this.#lines.length === 0;
  }

  /** The indexes of what may yet turn out to be an echo. */
  get suspects(): number[] {
    return this.#runs.flatMap(({ line, isPlaced, matched, indexes, heldFrom }) => {
      // A password may start like the prompt that follows it.
      const isLikely = matched >= LONG_START || (isPlaced && isWordCharacter(line.text.charAt(0)));
      return isLikely ? indexes.slice(heldFrom) : [];
    });
  }

  /** Whether an echo alone could hold this text. */
  couldEcho(bytes: Buffer): boolean {
    return this.#typed.includes(visible(bytes.toString('latin1')));
  }

  typed(bytes: Buffer): void {
    const parts = bytes.toString('latin1').split(/[\r\n]/);
    const lines: TypedLine[] = parts.map((text, index, { length }) => ({
      text: visible(text),
      isEntered: index < length - 1,
      isEchoed: false,
    }));
    const spelled = lines.flatMap((line, index) => {
      const text = visible(withCarets(parts[index] ?? ''));
      return line.isEntered && line.text && text !== line.text
        ? { ...line, text, otherForm: line }
        : [];
    });
    const [open, first] = [this.#lines.at(-1), lines[0]];
    // A line may be typed in parts.
    if (open && first && !open.isEntered)
      lines.splice(1, 0, {
        ...first,
        text: (open.text + first.text).slice(0, MAX_TYPED),
        otherForm: first,
      });
    this.#lines = [...this.#lines, ...spelled, ...lines.filter(({ text }) => text)].slice(
      -MAX_LINES,
    );
    this.echoed(bytes);
    this.#last = '';
    this.#isLineOfTyping = true;
  }

  /** These bytes are, or may come as, an echo. */
  echoed(bytes: Buffer): void {
    this.#typed = (this.#typed + visible(bytes.toString('latin1'))).slice(-MAX_TYPED);
  }

  /** A password is never echoed, and must not be looked for in the answers to later commands. */
  forget(): void {
    this.#lines = [];
  }

  /** Takes a byte of output that is no part of an escape sequence. */
  take(byte: number, index: number): void {
    const character = String.fromCharCode(byte);
    if (this.#runs.length > 0)
      this.#runs = this.#runs.filter((run) => this.#extend(run, character, index));
    if (byte > SPACE) this.#start(character, index);
    if (byte > SPACE) this.#last = character;
    else if (byte === NEWLINE || byte === RETURN) this.#last = '';
    if (byte === NEWLINE) this.#isLineOfTyping = false;
    this.#previous = byte;
  }

  #start(character: string, index: number): void {
    const wentBack = this.#previous === RETURN || this.#previous === BACKSPACE;
    if (wentBack && SCROLL.marks.includes(character) && this.#runs.length < MAX_RUNS) {
      const line = this.#lines.find(
        ({ text, isEntered, isEchoed }) =>
          isEntered && !isEchoed && text.length >= SCROLL.shortestLine,
      );
      if (line)
        this.#runs.push({
          line,
          isPlaced: true,
          state: 'redrawn',
          matched: LONG_START,
          indexes: [index],
          heldFrom: 0,
        });
    }
    for (const line of this.#lines) {
      if (line.text[0] !== character || this.#runs.length >= MAX_RUNS) continue;
      const isPlaced = this.#isPlaceFor(line);
      // Typed into a flood, a line is echoed anywhere; but after a word it is more likely an answer.
      const mayStray =
        !line.isEchoed &&
        line.text.length >= LONG_LINE &&
        (this.#isLineOfTyping || this.#previous !== SPACE);
      if (!isPlaced && !mayStray) continue;
      this.#runs.push({
        line,
        isPlaced,
        state: 'matching',
        matched: 1,
        indexes: [index],
        heldFrom: 0,
      });
    }
  }

  #isPlaceFor({ text, isEntered, isEchoed }: TypedLine): boolean {
    // A second copy at the start of a line is an answer, as from `cat`.
    if (isEchoed) return isEntered && this.#last !== '' && SHELL_PROMPT_ENDS.includes(this.#last);
    if (!isEntered && text.length < LONG_LINE) return this.#isLineOfTyping && this.#last === '';
    if (this.#previous === SPACE && SPACED_PROMPT_END.test(this.#last)) return true;
    return PROMPT_ENDS.includes(this.#last);
  }

  /** False once the run is over, as an echo or not. */
  #extend(run: Run, character: string, index: number): boolean {
    const { line, indexes } = run;
    const byte = character.charCodeAt(0);
    const endsLine = byte === NEWLINE || byte === RETURN;
    if (index - (indexes.at(-1) ?? 0) > MAX_INTERRUPTION) return false;
    if (run.state === 'interrupted') {
      if (byte === NEWLINE) run.state = 'matching';
      return true;
    }
    if (run.state === 'redrawn') {
      if (byte === NEWLINE) return this.#accept(run);
      return indexes.push(index) < MAX_TYPED;
    }

    const isLong = line.text.length >= LONG_LINE;
    const isCredible = run.isPlaced || run.matched >= LONG_START;
    const isWhole = run.matched === line.text.length;
    const goesBack =
      byte === BACKSPACE || (isLong && !isWhole && this.#previous === RETURN && !endsLine);
    if (goesBack && isCredible && line.isEntered) {
      run.state = 'redrawn';
      return this.#extend(run, character, index);
    }
    if (isWhole) {
      if (endsLine || byte === BRACKET) return this.#accept(run);
      if (!line.isEntered) return (isLong || !isWordCharacter(character)) && this.#accept(run);
      // Some devices echo all but the return, and answer on the same line.
      return (
        byte <= SPACE || (isLong && run.isPlaced && isWordCharacter(character) && this.#accept(run))
      );
    }
    if (endsLine) return isLong && isCredible;
    if (byte <= SPACE || character === line.text[run.matched]) {
      if (byte > SPACE) run.matched++;
      indexes.push(index);
      return true;
    }
    // The kernel's messages start with the time in brackets. Anything else may be the answer.
    if (byte !== BRACKET) run.heldFrom = indexes.length;
    run.state = 'interrupted';
    return isLong && isCredible && !line.isEchoed;
  }

  #accept({ line, indexes }: Run): false {
    line.isEchoed = true;
    if (line.otherForm) line.otherForm.isEchoed = true;
    this.found(indexes);
    return false;
  }
}
