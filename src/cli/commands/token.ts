// `gettyplex token`: makes, lists and removes the tokens that programs log in with.
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { newToken } from '../../access/token-secret';
import { describeWriteError, formatDiagnostic, InputError } from '../../config/diagnostic';
import { parseIni } from '../../config/ini';
import { usualPlace } from '../../config/server-files';
import { decodeSource, linesOf, readSource, textToBytes, type Source } from '../../config/source';
import { didYouMean, printable } from '../../config/text';
import { DEFAULT_TOKEN_FILE, hasExpired, parseTokens } from '../../config/tokens';
import { TOKEN_FILE_HEADING, TOKEN_FORM, type TokenRecord } from '../../config/tokens';
import { replaceFile } from '../../os/replace-file';
import { printColumns } from '../columns';
import { usageError } from '../exit';
import { flagParser, newProgram } from '../program';

interface FileFlags {
  readonly tokens?: string;
  readonly settings?: string;
}

interface AddFlags extends FileFlags {
  readonly name?: string;
  readonly watch?: true;
  readonly console?: string[];
  readonly expires?: string;
}

const UNIT_SECONDS: Readonly<Record<string, number>> = {
  s: 1,
  m: 60,
  h: 3600,
  d: 86_400,
  w: 604_800,
};

function parseExpiry(text: string): string {
  const [, count, unit = ''] = /^(\d{1,5})([smhdw])$/.exec(text) ?? [];
  const [day = ''] = /^\d{4}-\d\d-\d\d(?=$|[T ])/.exec(text) ?? [];
  // Date takes the 31st of any month, and a day without a time for one in UTC.
  const isDay = new Date(day).toJSON()?.startsWith(day);
  const at = isDay
    ? Date.parse(text === day ? `${day}T00:00` : text)
    : Date.now() + Number(count) * (UNIT_SECONDS[unit] ?? NaN) * 1000;
  if (Number.isNaN(at))
    throw new InputError('write a length as in 90m, 12h or 30d, or a time as in 2030-01-31T18:00');
  if (at <= Date.now()) throw new InputError('that time has passed');
  return new Date(at).toISOString();
}

function parseWord(text: string): string {
  if (text !== '' && printable(text).trim() === text) return text;
  throw new InputError('it is empty, or has a control character or a blank at its edge');
}

function pathOf({ tokens, settings = usualPlace('settings') }: FileFlags): string {
  const fromIni = (path: string): string | undefined =>
    parseIni(readSource(path)).settings.tokenFile;
  return tokens ?? (settings && fromIni(settings)) ?? DEFAULT_TOKEN_FILE;
}

const sourceAt = (path: string): Source =>
  existsSync(path) ? readSource(path) : decodeSource(path, '');

/** `change` takes the file and gives its new lines. */
async function edit(path: string, change: (source: Source) => readonly string[]): Promise<void> {
  try {
    const content = (): Buffer => textToBytes(`${change(sourceAt(path)).join('\n')}\n`);
    await replaceFile(path, content, undefined, 0o600);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`cannot write ${path}: ${describeWriteError(path, error)}`);
  }
}

async function add(user: string, flags: AddFlags): Promise<void> {
  if (!/^[^\s,@*!][^\s,]*$/.test(user))
    throw usageError(`a token stands for one user, and "${user}" is none: give a name such as ci`);
  const { name, watch, console: consoles, expires } = flags;
  const path = pathOf(flags);
  const { token, id, sha256 } = newToken();
  const created = new Date().toISOString();
  const record: TokenRecord = { id, user, name, watch, consoles, created, expires, sha256 };
  await edit(path, (source) => {
    const { tokens, diagnostics } = parseTokens(source);
    if (
      tokens.length === 0 &&
      diagnostics.length > 0 &&
      !source.text.startsWith(TOKEN_FILE_HEADING)
    )
      throw new InputError(`${path} is not a token file: name another with --tokens`);
    if (name !== undefined && tokens.some((one) => [one.name, one.id].includes(name)))
      throw new InputError(`there is a token "${name}" already: remove it, or choose another name`);
    const lines =
      source.text === '' ? [TOKEN_FILE_HEADING] : linesOf(source).map(({ text }) => text);
    return [...lines, JSON.stringify(record)];
  });
  console.log(token);
  console.error(`Token ${id} for ${user} is in ${path}. Keep it now: it is not shown again.`);
}

function list(flags: FileFlags & { json?: true }): void {
  const path = pathOf(flags);
  const { tokens, diagnostics } = parseTokens(sourceAt(path));
  for (const diagnostic of diagnostics) console.error(formatDiagnostic(diagnostic));
  const shown = tokens.map((token) => {
    const {
      id,
      user,
      name = null,
      watch = false,
      consoles = null,
      created,
      expires = null,
    } = token;
    return { id, user, name, watch, consoles, created, expires, expired: hasExpired(token) };
  });
  if (flags.json) return console.log(JSON.stringify(shown, undefined, 2));
  if (tokens.length === 0) return console.error(`There are no tokens in ${path}.`);
  const rows = shown.map(({ id, user, name, watch, consoles, expires, expired }) => [
    id,
    user,
    name ?? '-',
    watch ? 'watch' : 'type',
    consoles?.join(',') ?? 'all',
    expired ? 'expired' : (expires?.replace(/\.\d+Z/, 'Z') ?? 'never'),
  ]);
  printColumns([['ID', 'USER', 'NAME', 'MAY', 'CONSOLES', 'EXPIRES'], ...rows]);
}

async function remove(given: string[], flags: FileFlags): Promise<void> {
  const path = pathOf(flags);
  const keys = given.map((key) => TOKEN_FORM.exec(key)?.[1] ?? key);
  await edit(path, (source) => {
    const { tokens } = parseTokens(source);
    const doomed = keys.flatMap((key) => {
      const found = tokens.filter(({ id, name }) => key === id || key === name);
      if (found.length > 0) return found.map(({ line }) => line);
      const hint = didYouMean(
        key,
        tokens.flatMap(({ name }) => name ?? []),
      );
      throw new InputError(
        `${path} has no token "${printable(key)}"${hint || ': "token list" shows their ids'}`,
      );
    });
    return linesOf(source).flatMap(({ number, text }) => (doomed.includes(number) ? [] : text));
  });
}

export function tokenProgram(name: string): Command {
  const program = newProgram(name, 'Make, list and remove the tokens that programs log in with.');
  const command = (spelling: string, description: string): Command =>
    program
      .command(spelling)
      .description(description)
      .option('--tokens <file>', `the server's token file (${DEFAULT_TOKEN_FILE})`)
      .option('--settings <file>', 'the gettyplex.ini that names the token file');
  const addNames = (text: string, names: string[] = []): string[] => [
    ...names,
    ...text.split(',').map(flagParser(parseWord)),
  ];
  command('add', 'make a token, and print it this once')
    .argument('<user>', 'whose rights it has', flagParser(parseWord))
    .option('--name <name>', 'what it is for, to list and remove it by', flagParser(parseWord))
    .option('--watch', 'let it watch, and never type')
    .option(
      '--console <name>',
      'let it use only this console, or those like web*; repeat it for more',
      addNames,
    )
    .option(
      '--expires <when>',
      'end it after a time (90m, 12h, 30d) or at one (2030-01-31T18:00)',
      flagParser(parseExpiry),
    )
    .action(add);
  command('list', 'list the tokens').option('--json', 'print JSON').action(list);
  command('remove', 'remove tokens, which ends what they have open')
    .argument('<token...>', "a token's id or name, or the token itself")
    .action(remove);
  return program;
}

export async function run(args: string[], name: string): Promise<number> {
  await tokenProgram(name).parseAsync(args, { from: 'user' });
  return 0;
}
