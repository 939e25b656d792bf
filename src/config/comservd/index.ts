// Runs comservd's commands, from comservd.conf or a control device, and gives console records.
import type { ConsoleSpec } from '../console';
import type { Diagnostic, Place } from '../diagnostic';
import { linesOf, type Source } from '../source';
import { finish, type Steps } from '../steps';
import { didYouMean, findPasted } from '../text';
import { COMSERVD_COMMANDS, type ComservdRequest } from './commands';
import { consoleOf, copyState, initialState, portsOf, type State } from './state';
import { ComservdRefusal, split, type ComservdReport } from './words';

export interface ComservdConfig extends Readonly<State> {
  readonly consoles: readonly ConsoleSpec[];
  /** Those of the file, here and in `requests`. */
  readonly diagnostics: readonly Diagnostic[];
  readonly requests: readonly ComservdRequest[];
}

export const MAX_LINE_LENGTH = 1024;
const MAX_DIAGNOSTICS = 1000;
// Each may print a line for every device.
const MAX_REQUESTS = 100;

function runLine(
  state: State,
  line: string,
  place: Place,
  report: ComservdReport,
): ComservdRequest | undefined {
  const at = (index: number): Place => ({ ...place, column: index + 1 });
  const comment = line.search(/(?<![^ \t])#/);
  const text = comment < 0 ? line : line.slice(0, comment);
  if (text.length > MAX_LINE_LENGTH)
    throw new ComservdRefusal(place, `a line can have at most ${MAX_LINE_LENGTH} characters`);
  const pasted = findPasted(text);
  if (pasted) throw new ComservdRefusal(at(pasted.index), pasted.message);
  const control = text.search(/[\x00-\x08\x0e-\x1f\x7f-\x9f]/);
  if (control >= 0)
    throw new ComservdRefusal(at(control), 'a control character stands here: delete it');
  const stray = text.search(/[\udc80-\udcff]/u);
  if (stray >= 0) throw new ComservdRefusal(at(stray), 'this is not UTF-8: save the file as UTF-8');

  const [name, ...words] = split({ text, place }, /\S+/g);
  if (!name) return undefined;
  const command = Object.hasOwn(COMSERVD_COMMANDS, name.text)
    ? COMSERVD_COMMANDS[name.text]
    : undefined;
  if (!command) {
    const hint = didYouMean(
      name.text,
      Object.keys(COMSERVD_COMMANDS).filter((known) => known !== '?'),
    );
    throw new ComservdRefusal(name.place, `unknown command "${name.text}"${hint}`);
  }
  const quoted = words.find((word) => /^["']/.test(word.text));
  if (quoted)
    throw new ComservdRefusal(quoted.place, 'there is no quoting here: leave the quotes out');
  return command.run(state, name, words, report);
}

function tryLine(...args: Parameters<typeof runLine>): ComservdRequest | undefined {
  try {
    return runLine(...args);
  } catch (error) {
    if (!(error instanceof ComservdRefusal)) throw error;
    return void args[3]('error', error.place, error.message);
  }
}

function reportTo(diagnostics: Diagnostic[]): ComservdReport {
  return (severity, place, message) => void diagnostics.push({ severity, place, message });
}

export function parseComservd(source: Source): ComservdConfig {
  return finish(comservdSteps(source));
}

/** A bad line is reported and the rest apply. */
export function* comservdSteps(source: Source): Steps<ComservdConfig> {
  const state = initialState();
  const diagnostics: Diagnostic[] = [];
  const requests: ComservdRequest[] = [];
  const report = reportTo(diagnostics);
  for (const { number, text } of linesOf(source)) {
    yield;
    const place = { file: source.path, line: number, column: 1 };
    if (diagnostics.length >= MAX_DIAGNOSTICS) {
      report('error', place, `${MAX_DIAGNOSTICS} problems so far: the rest is not read`);
      break;
    }
    const request = tryLine(state, text, place, report);
    if (request?.is === 'quit') break;
    if (request?.is === 'restart')
      report('warning', place, '"restart" is ignored in the file, where it would never end');
    else if (request && requests.length >= MAX_REQUESTS)
      report('warning', place, `ignored: a file can ask for at most ${MAX_REQUESTS} listings`);
    else if (request) requests.push(request);
  }
  return { ...state, consoles: portsOf(state).map(consoleOf), diagnostics, requests };
}

export interface ComservdOutcome {
  /** The config after the command; the one given is not changed. */
  readonly config: ComservdConfig;
  readonly request: ComservdRequest | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

/** One line from a control device. */
export function runComservdLine(
  before: ComservdConfig,
  line: string,
  place: Place,
): ComservdOutcome {
  const state = copyState(before);
  const diagnostics: Diagnostic[] = [];
  const request = tryLine(state, line, place, reportTo(diagnostics));
  const config = { ...before, ...state, consoles: portsOf(state).map(consoleOf) };
  return { config, request, diagnostics };
}
