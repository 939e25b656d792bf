// `gettyplex chat`: runs an expect/send script against consoles.
import { Option, type Command } from 'commander';
import type { Following } from '../../client/handshake';
import { standardKeyboard, type Keyboard } from '../../client/keyboard';
import { Masters } from '../../client/masters';
import { expandNames } from '../../client/expand-names';
import type { Step } from '../../client/script-run';
import {
  failedResult,
  runScript,
  type ScriptOptions,
  type ScriptResult,
} from '../../client/scripted';
import { TerminalModes } from '../../client/terminal-modes';
import { InputError } from '../../config/diagnostic';
import { isPattern } from '../../config/name-pattern';
import { bytesToText } from '../../config/source';
import { printable } from '../../config/text';
import { parseTime } from '../../config/time-text';
import { Outputs } from '../chat/outputs';
import { readPlace, writePlace } from '../chat/position-file';
import { addStepFlags, parseWords, type FlaggedSteps } from '../chat/steps';
import { addConnectionFlags, type ConnectionFlags } from '../client-flags';
import { clientSettings, loadPreferences } from '../client-setup';
import { EXIT_UNAVAILABLE, usageError } from '../exit';
import { flagParser, newProgram } from '../program';

interface ChatFlags extends ConnectionFlags {
  readonly a?: true;
  readonly f?: true;
  readonly s?: true;
  readonly A?: true;
  readonly F?: true;
  readonly S?: true;
  readonly v?: true;
  readonly k?: true;
  readonly timeout: number;
  readonly wait?: true;
  readonly since?: Following;
  readonly positionFile?: string;
  readonly json?: true;
}

// As gettytab's `ct`.
const DEFAULT_TIMEOUT_SECONDS = 10;
const REPLAYED_LINES = 20;

const EXIT_STATUS: Readonly<Record<ScriptResult['result'], number>> = {
  ok: 0,
  timeout: 2,
  down: 3,
  refused: 4,
  password: 4,
  'not-found': 5,
  aborted: 6,
  failed: 7,
  unreachable: EXIT_UNAVAILABLE,
  encryption: EXIT_UNAVAILABLE,
  protocol: EXIT_UNAVAILABLE,
};

function parseSeconds(text: string): number {
  if (/^\d{1,6}(\.\d+)?$/.test(text)) return Number(text);
  throw new InputError('write a number of seconds, such as 30 or 0.5');
}

function parseSince(text: string): Following {
  return /^\d{1,15}$/.test(text)
    ? { from: Number(text) }
    : { since: Math.max(0, Math.floor(parseTime(text))) };
}

export function chatProgram(
  name: string,
  steps: FlaggedSteps = { steps: [], aborts: [] },
): Command {
  const program = newProgram(name, 'Wait for texts on a console and type answers, with no human.')
    .usage('[options] NAME... (STEP... | SCRIPT)')
    .argument(
      '<NAME...>',
      "consoles, or patterns such as 'web*'; without steps, then a script, or - to read it from input",
    );
  addStepFlags(program, steps)
    .option(
      '--timeout <seconds>',
      'time for each step; 0 is no limit',
      flagParser(parseSeconds),
      DEFAULT_TIMEOUT_SECONDS,
    )
    .option('--wait', 'wait through a line that is down, or goes down')
    .addOption(
      new Option(
        '--since <time>',
        'start in the past: at a time such as -5m or 03:10, or at a position',
      )
        .argParser(flagParser(parseSince))
        .conflicts(['A', 'F', 'S', 'v']),
    )
    .option(
      '--position-file <file>',
      "start where the last run with this file stopped, and note this run's end",
    )
    .option('-a', 'give up if someone else has the seat (the default for a script that sends)')
    .option('-f', 'take the seat from whoever has it')
    .addOption(
      new Option('-s', 'only watch (the default for a script that sends nothing)').conflicts([
        'a',
        'f',
      ]),
    )
    .addOption(
      new Option('-A', 'as -a, and the script sees the last lines too').implies({ a: true }),
    )
    .addOption(
      new Option('-F', 'as -f, and the script sees the last lines too').implies({ f: true }),
    )
    .addOption(
      new Option('-S', 'as -s, and the script sees the last lines too').implies({ s: true }),
    )
    .option('-v', 'the script sees the last line too')
    .addOption(
      new Option('-k', 'do not wait for a console that is still coming up').conflicts('wait'),
    )
    .option('-e <keys>', 'accepted, without effect: nothing that a script sends is an escape')
    .option('--json', "print each console's result and output as JSON");
  return addConnectionFlags(program).addHelpText(
    'after',
    `
Steps run in their order:  web1 --send '\\r' --expect 'login: ' --send 'operator\\r'
A script is words to expect and to send, in turn:  web1 '"" \\r login: operator\\r'
Exit status: 0 done, 2 timeout, 3 console down, 4 refused, 5 no such console, 6 abort text,
7 task failed, 69 no server.`,
  );
}

async function readScript(given: string, keyboard: Keyboard): Promise<string> {
  if (given !== '-') return given;
  const chunks: Buffer[] = [];
  for (let chunk; (chunk = await keyboard.read());) chunks.push(chunk);
  return bytesToText(Buffer.concat(chunks));
}

const needsSeat = (step: Step): boolean =>
  step.kind === 'send' ? step.parts.some((part) => part !== 'pause') : step.kind !== 'expect';

function startingPoint(flags: ChatFlags, several: boolean): Following {
  if (several && (flags.positionFile !== undefined || flags.since?.from !== undefined))
    throw usageError("a position counts one console's bytes: name one, or give --since a time");
  const lines = (flags.A ?? flags.F ?? flags.S) ? REPLAYED_LINES : flags.v && 1;
  const left = flags.positionFile === undefined ? undefined : readPlace(flags.positionFile);
  return left ?? flags.since ?? { lines };
}

async function runOn(
  masters: Masters,
  given: string[],
  options: ScriptOptions,
): Promise<ScriptResult[]> {
  try {
    const { names, failures } = await expandNames(masters, given);
    const results = await runScript(masters, names, options);
    return [...results, ...failures.map(({ pattern, error }) => failedResult(pattern, error))];
  } catch (error) {
    return given.map((name) => failedResult(name, error));
  } finally {
    masters.close();
  }
}

function printJson(
  results: readonly ScriptResult[],
  outputs: Outputs,
  withPosition: boolean,
): void {
  const records = results.map(({ console: name, result, message, place }) => ({
    console: name,
    result,
    message,
    output: outputs.kept(name),
    position: withPosition ? place?.position : undefined,
  }));
  console.log(JSON.stringify(records, null, 2));
}

function report(
  program: string,
  { console: name, result, message, lastLines }: ScriptResult,
): void {
  console.error(printable(`${program}: ${name}: ${result}${message && `: ${message}`}`));
  if (lastLines.length > 0) console.error(['  its last lines:', ...lastLines].join('\n  | '));
}

export async function run(args: string[], program: string): Promise<number> {
  const flagged: FlaggedSteps = { steps: [], aborts: [] };
  const parsed = chatProgram(program, flagged).parse(args, { from: 'user' });
  const flags = parsed.opts<ChatFlags>();
  const hasSteps = flagged.steps.length > 0;
  const given = hasSteps ? parsed.args : parsed.args.slice(0, -1);
  if (given.length === 0)
    throw usageError("give a console and what to do there, such as: web1 --expect 'login: '");
  const several = given.length > 1 || given.some(isPattern);
  const warn = (text: string): void => console.error(`${program}: warning: ${text}`);

  const keyboard = standardKeyboard();
  const outputs = new Outputs();
  const modes = process.stdout.isTTY ? new TerminalModes() : undefined;
  let endsLine = true;
  const printPlain = (_: string, data: Buffer): void => {
    endsLine = data.at(-1) === 0x0a;
    modes?.note(data);
    process.stdout.write(data);
  };
  let results: ScriptResult[];
  try {
    const steps = hasSteps
      ? flagged.steps
      : parseWords(await readScript(parsed.args.at(-1) ?? '', keyboard), warn);
    const sends = steps.some(needsSeat);
    if (sends && flags.s) throw usageError('with -s the script cannot send anything');
    const { values } = await loadPreferences(flags);
    results = await runOn(new Masters(clientSettings(flags, values, keyboard)), given, {
      steps,
      aborts: flagged.aborts,
      wait: flags.wait ?? false,
      mode: flags.f ? 'force' : sends || flags.a ? 'attach' : 'spy',
      follow: startingPoint(flags, several),
      mustBeUp: flags.k,
      timeoutMs: flags.timeout * 1000,
      stripHigh: flags[7] ?? values.striphigh ?? false,
      onOutput: flags.json ? outputs.keep : several ? outputs.printLabelled : printPlain,
      onGap: (name, text) => warn(printable(`${name}: ${text}`)),
    });
  } finally {
    keyboard.close();
  }

  if (flags.json) {
    printJson(results, outputs, hasSteps || flags.since !== undefined);
  } else {
    outputs.finishLines();
    if (modes) process.stdout.write(modes.undo + (endsLine ? '' : '\n'));
    const reported = results.filter(({ result }) => several || result !== 'ok');
    // In a job's log both outputs are one, and a failure must not hide behind a prompt.
    if (!modes && !endsLine && reported.length > 0) console.error();
    for (const result of reported) report(program, result);
  }
  if (flags.positionFile !== undefined && results[0]) {
    const { place, result } = results[0];
    if (place) writePlace(flags.positionFile, place);
    else if (result === 'ok')
      warn(`${flags.positionFile} stays empty: this server keeps no positions`);
  }
  return Math.max(0, ...results.map(({ result }) => EXIT_STATUS[result]));
}
