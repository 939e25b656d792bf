// Runs comservd's commands, from comservd.conf or a control device, and gives console records.
import type { ConsoleSpec } from '../console';
import type { Diagnostic, Place } from '../diagnostic';
import { linesOf, type Source } from '../source';
import { finish, type Steps } from '../steps';
import { didYouMean, findPasted } from '../text';
import { COMMANDS, type Request } from './commands';
import { consoleOf, copyState, initialState, portsOf, type State } from './state';
import { Refusal, split, type Report } from './words';

export interface ComservdConfig extends Readonly<State> {
  readonly consoles: readonly ConsoleSpec[];
  /** Those of the file, here and in `requests`. */
  readonly diagnostics: readonly Diagnostic[];
  readonly requests: readonly Request[];
}

export const MAX_LINE_LENGTH = 1024;
const MAX_DIAGNOSTICS = 1000;
// Each may print a line for every device.
const MAX_REQUESTS = 100;

function runLine(state: State, line: string, place: Place, report: Report): Request | undefined {
  const at = (index: number): Place => ({ ...place, column: index + 1 });
  const comment = line.search(/(?<![^ \t])#/);
  const text = comment < 0 ? line : line.slice(0, comment);
  if (text.length > MAX_LINE_LENGTH)
    throw new Refusal(place, `a line can have at most ${MAX_LINE_LENGTH} characters`);
  const pasted = findPasted(text);
  if (pasted) throw new Refusal(at(pasted.index), pasted.message);
  const control = text.search(/[\x00-\x08\x0e-\x1f\x7f-\x9f]/);
  if (control >= 0) throw new Refusal(at(control), 'a control character stands here: delete it');
  const stray = text.search(/[\udc80-\udcff]/u);
  if (stray >= 0) throw new Refusal(at(stray), 'this is not UTF-8: save the file as UTF-8');

  const [name, ...words] = split({ text, place }, /\S+/g);
  if (!name) return undefined;
  const command = Object.hasOwn(COMMANDS, name.text) ? COMMANDS[name.text] : undefined;
  if (!command) {
    const hint = didYouMean(
      name.text,
      Object.keys(COMMANDS).filter((known) => known !== '?'),
    );
    throw new Refusal(name.place, `unknown command "${name.text}"${hint}`);
  }
  const quoted = words.find((word) => /^["']/.test(word.text));
  if (quoted) throw new Refusal(quoted.place, 'there is no quoting here: leave the quotes out');
  return command.run(state, name, words, report);
}

function tryLine(...args: Parameters<typeof runLine>): Request | undefined {
  try {
    return runLine(...args);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return void args[3]('error', error.place, error.message);
  }
}

function reportTo(diagnostics: Diagnostic[]): Report {
  return (severity, place, message) => void diagnostics.push({ severity, place, message });
}

export function parseComservd(source: Source): ComservdConfig {
  return finish(comservdSteps(source));
}

/** A bad line is reported and the rest apply. */
export function* comservdSteps(source: Source): Steps<ComservdConfig> {
  const state = initialState();
  const diagnostics: Diagnostic[] = [];
  const requests: Request[] = [];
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

export interface Outcome {
  /** The config after the command; the one given is not changed. */
  readonly config: ComservdConfig;
  readonly request: Request | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

/** One line from a control device. */
export function runComservdLine(before: ComservdConfig, line: string, place: Place): Outcome {
  const state = copyState(before);
  const diagnostics: Diagnostic[] = [];
  const request = tryLine(state, line, place, reportTo(diagnostics));
  const config = { ...before, ...state, consoles: portsOf(state).map(consoleOf) };
  return { config, request, diagnostics };
}
