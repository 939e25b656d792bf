// `gettyplex chat`: runs an expect/send script against consoles.
import { Option, type Command } from 'commander';
import { ClientError } from '../../client/failure';
import { standardKeyboard, type Keyboard } from '../../client/keyboard';
import { expandNames } from '../../client/patterns';
import { isPattern } from '../../config/name-pattern';
import { runScript, type ScriptOptions, type ScriptResult } from '../../client/scripted';
import { Site } from '../../client/masters';
import { InputError } from '../../config/diagnostic';
import { parseChatScript, type ChatStep } from '../../config/gettytab/chat-script';
import { bytesToText } from '../../config/source';
import { printable } from '../../config/text';
import { addConnectionFlags, checked, usageError, type ConnectionFlags } from '../client-flags';
import { clientSettings, loadPreferences } from '../client-setup';
import { EXIT_UNAVAILABLE } from '../exit';
import { newProgram } from '../program';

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
  readonly json?: true;
}

// As gettytab's `ct`.
const DEFAULT_TIMEOUT_SECONDS = 10;
// What --json keeps of each console's output, and how long a line may grow before it is printed.
const MAX_KEPT_BYTES = 1024 * 1024;

const EXIT_STATUS: Readonly<Record<ScriptResult['result'], number>> = {
  ok: 0,
  timeout: 2,
  down: 3,
  refused: 4,
  password: 4,
  'not-found': 5,
  unreachable: EXIT_UNAVAILABLE,
  encryption: EXIT_UNAVAILABLE,
  protocol: EXIT_UNAVAILABLE,
};

function parseSeconds(text: string): number {
  if (/^\d{1,6}(\.\d+)?$/.test(text)) return Number(text);
  throw new InputError('write a number of seconds, such as 30 or 0.5');
}

export function chatProgram(name: string): Command {
  const program = newProgram(name, 'Run an expect/send script against one console or several.')
    .usage('[options] NAME... SCRIPT')
    .argument(
      '<NAME...>',
      "consoles, or patterns such as 'web*'; then the script, or - to read it from input",
    )
    .option(
      '--timeout <seconds>',
      'time for each step; 0 is no limit',
      checked(parseSeconds),
      DEFAULT_TIMEOUT_SECONDS,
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
    .option('-k', 'do not wait for a console that is still coming up')
    .option('-e <keys>', 'accepted, without effect: nothing that a script sends is an escape')
    .option('--json', "print each console's result and output as JSON");
  return addConnectionFlags(program).addHelpText(
    'after',
    `
A script is words to expect and to send, in turn:  '"" \\r login: operator\\r'
Exit status: 0 done, 2 timeout, 3 console down, 4 refused, 5 no such console, 69 no server.`,
  );
}

async function readScript(given: string, keyboard: Keyboard, program: string): Promise<ChatStep[]> {
  const chunks: Buffer[] = [];
  if (given === '-') for (let chunk; (chunk = await keyboard.read());) chunks.push(chunk);
  const { steps, flaws } = parseChatScript(
    given === '-' ? bytesToText(Buffer.concat(chunks)) : given,
  );
  for (const { severity, index, message } of flaws) {
    const text = printable(`script, character ${index + 1}: ${message}`);
    if (severity === 'error') throw usageError(text);
    console.error(`${program}: warning: ${text}`);
  }
  if (steps.length === 0) throw usageError('the script is empty');
  return steps;
}

/** Each console's output that is not printed yet. */
class Outputs {
  readonly #texts = new Map<string, string>();

  keep = (name: string, data: Buffer): void => {
    const text = (this.#texts.get(name) ?? '') + data.toString('latin1');
    this.#texts.set(name, text.length > 2 * MAX_KEPT_BYTES ? text.slice(-MAX_KEPT_BYTES) : text);
  };

  kept(name: string): string {
    return Buffer.from((this.#texts.get(name) ?? '').slice(-MAX_KEPT_BYTES), 'latin1').toString();
  }

  /** Whole lines only, so that the consoles do not mix. */
  printLabelled = (name: string, data: Buffer): void => {
    const lines = data.toString('latin1').split('\n');
    lines[0] = (this.#texts.get(name) ?? '') + lines[0];
    const rest = lines.pop() ?? '';
    if (rest.length > MAX_KEPT_BYTES) lines.push(rest);
    this.#texts.set(name, rest.length > MAX_KEPT_BYTES ? '' : rest);
    const shown = lines.map(
      (line) => `${printable(`${name}: ${Buffer.from(line, 'latin1').toString()}`)}\n`,
    );
    process.stdout.write(shown.join(''));
  };

  finishLines(): void {
    for (const [name, rest] of this.#texts) if (rest) this.printLabelled(name, Buffer.from('\n'));
  }
}

async function runOn(site: Site, given: string[], options: ScriptOptions): Promise<ScriptResult[]> {
  const failed = (name: string, { reason, message }: ClientError): ScriptResult => ({
    console: name,
    result: reason,
    message,
  });
  try {
    const { names, failures } = await expandNames(site, given);
    const results = await runScript(site, names, options);
    return [...results, ...failures.map(({ pattern, error }) => failed(pattern, error))];
  } catch (error) {
    if (!(error instanceof ClientError)) throw error;
    return given.map((name) => failed(name, error));
  }
}

export async function run(args: string[], program: string): Promise<number> {
  const parsed = chatProgram(program).parse(args, { from: 'user' });
  const flags = parsed.opts<ChatFlags>();
  const given = parsed.args.slice(0, -1);
  if (given.length === 0) throw usageError('give a console and then the script, in quotes');
  const several = given.length > 1 || given.some(isPattern);

  const keyboard = standardKeyboard();
  const outputs = new Outputs();
  let endsLine = true;
  const printPlain = (_: string, data: Buffer): void => {
    endsLine = data.at(-1) === 0x0a;
    process.stdout.write(data);
  };
  let results: ScriptResult[];
  try {
    const steps = await readScript(parsed.args.at(-1) ?? '', keyboard, program);
    const sends = steps.some(
      (step) => step.kind === 'send' && step.parts.some((part) => part !== 'pause'),
    );
    if (sends && flags.s) throw usageError('with -s the script cannot send anything');
    const { values } = await loadPreferences(flags);
    results = await runOn(new Site(clientSettings(flags, values, keyboard)), given, {
      steps,
      mode: flags.f ? 'force' : sends || flags.a ? 'attach' : 'spy',
      replay: (flags.A ?? flags.F ?? flags.S) ? 'lines' : flags.v && 'last-line',
      mustBeUp: flags.k,
      timeoutMs: flags.timeout * 1000,
      stripHigh: flags[7] ?? values.striphigh ?? false,
      onOutput: flags.json ? outputs.keep : several ? outputs.printLabelled : printPlain,
    });
  } finally {
    keyboard.close();
  }

  if (flags.json) {
    const records = results.map((result) => ({ ...result, output: outputs.kept(result.console) }));
    console.log(JSON.stringify(records, null, 2));
  } else {
    outputs.finishLines();
    if (!endsLine && process.stdout.isTTY) process.stdout.write('\n');
    for (const { console: name, result, message } of results) {
      if (several || result !== 'ok')
        console.error(printable(`${program}: ${name}: ${result}${message && `: ${message}`}`));
    }
  }
  return Math.max(0, ...results.map(({ result }) => EXIT_STATUS[result]));
}
