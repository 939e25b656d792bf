// `gettyplex log`: prints what consoles have said, with times, and searches it.
import { once } from 'node:events';
import { Option, type Command } from 'commander';
import { readHistoryInRuns } from '../../client/history';
import { standardKeyboard } from '../../client/keyboard';
import { Masters } from '../../client/masters';
import { InputError } from '../../config/diagnostic';
import type { HistoryQuery } from '../../config/history';
import { isPattern } from '../../config/name-pattern';
import { parseCount } from '../../config/settings';
import { parseTime } from '../../config/time-text';
import { createFormat, takesBytes, type FormatName } from '../../config/history/formats';
import { addConnectionFlags, type ConnectionFlags } from '../client-flags';
import { clientSettings, loadPreferences } from '../client-setup';
import { flagParser, newProgram } from '../program';

interface LogFlags extends ConnectionFlags {
  readonly since?: number;
  readonly until?: number;
  readonly from?: string;
  readonly lines?: number;
  readonly follow?: true;
  readonly grep?: string;
  readonly fixed?: true;
  readonly context?: number;
  readonly raw?: true;
  readonly json?: true;
  readonly cast?: true;
}

// As grep's.
const EXIT_NO_MATCH = 1;

export function logProgram(name: string): Command {
  const [time, count] = [flagParser((text) => parseTime(text)), flagParser(parseCount)];
  const program = newProgram(name, 'Print what consoles have said, with times, or search it.')
    .usage('[options] NAME...')
    .argument('<NAME...>', "consoles, or patterns such as 'web*'")
    .optionsGroup('What to print:')
    .option('--since <time>', 'nothing older than this: -2h, yesterday, 03:10, ISO 8601', time)
    .option('--until <time>', 'nothing newer than this', time)
    .option('--from <position>', 'start at a position that --json, chat or the API has given')
    .option('--lines <count>', 'only the last lines, or the last matches', count)
    .option(
      '-f, --follow',
      'go on with what comes, after the last 10 lines unless told where to start',
    )
    .option(
      '-g, --grep <pattern>',
      'only lines that match; case matters if the pattern has a capital',
    )
    .option('--fixed', 'the pattern is plain text, not a regular expression')
    .option('--context <count>', 'also so many lines before and after each match', count)
    .optionsGroup('How to print it:')
    .addOption(new Option('--raw', "one console's exact bytes").conflicts(['json', 'cast', 'grep']))
    .option('--json', 'a line of JSON for each line and event')
    .addOption(
      new Option('--cast', 'a recording of one console, for asciinema').conflicts(['json', 'grep']),
    );
  return addConnectionFlags(program).addHelpText(
    'after',
    `
To find a panic:  ${name} --grep panic --context 5 '*'
Exit status: 0 done, 1 no line matches, 69 no such console or no server, 77 refused.`,
  );
}

export async function run(args: string[], program: string): Promise<number> {
  const parsed = logProgram(program).parse(args, { from: 'user' });
  const flags = parsed.opts<LogFlags>();
  const names = parsed.args;
  const { since, until, from, lines, follow, grep, fixed, context } = flags;
  const name: FormatName = flags.raw ? 'raw' : flags.cast ? 'cast' : flags.json ? 'ndjson' : 'text';
  const filters = { since, until, from, lines, follow, grep, fixed, context };
  const query: HistoryQuery = { ...filters, raw: takesBytes(name), timed: flags.cast };
  const labels = names.length > 1 || names.some(isPattern);
  const format = createFormat(name, { labels, groups: Boolean(context) });

  const said = new Set<string>();
  const say = (text: string): void => {
    if (!said.has(text)) console.error(`${program}: ${text}`);
    said.add(text);
  };
  let [status, hasEntries, hasStarted] = [0, false, false];
  const onFailure = (error: Error): void => {
    if (!(error instanceof InputError)) throw error;
    say(error.message);
    status = Math.max(status, error.exitCode);
  };
  const unread = new AbortController();
  const { signal } = unread;
  process.stdout.on('error', () => unread.abort());

  const keyboard = standardKeyboard();
  let masters;
  try {
    masters = new Masters(clientSettings(flags, (await loadPreferences(flags)).values, keyboard));
    // Once every password has been asked for, Ctrl-C must reach us.
    const onStart = (): void => {
      hasStarted = true;
      keyboard.close();
    };
    for await (const entries of readHistoryInRuns(masters, names, query, {
      signal,
      onStart,
      onNote: say,
      onFailure,
    })) {
      hasEntries = true;
      for (const entry of flags.raw ? entries : [])
        if (entry.type === 'event' && entry.event === 'gap')
          say(`at position ${entry.position}: ${entry.text}`);
      if (!process.stdout.write(format.write(entries)))
        await once(process.stdout, 'drain').catch(() => {});
    }
  } finally {
    masters?.close();
    if (!hasStarted) keyboard.close();
  }
  if (hasStarted && !signal.aborted) process.stdout.write(format.end());
  return status || (grep !== undefined && !hasEntries ? EXIT_NO_MATCH : 0);
}
