// `gettyplex passwd USER`: sets a password in conserver.passwd.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { passwordFilePlaces } from '../../access/password-file';
import { MAX_PASSWORD_BYTES } from '../../access/passwords';
import { standardKeyboard } from '../../client/keyboard';
import { describeWriteError, formatDiagnostic, InputError } from '../../config/diagnostic';
import { credentialFor, parsePasswd } from '../../config/passwd';
import { checkUserName, OTHERS_BY_PAM, withEntry } from '../../config/passwd/edit';
import { readSiteFiles } from '../../config/server-files';
import type { Settings } from '../../config/settings';
import {
  bytesToText,
  decodeSource,
  encodeSource,
  readSource,
  textToBytes,
} from '../../config/source';
import { makeHash } from '../../os/crypt';
import { checkReplaceable, replaceFile } from '../../os/replace-file';
import { localRules } from '../check/local-rules';
import { isReadableByAll } from '../check/paths';
import { EXIT_CANNOT_CREATE } from '../exit';
import { newProgram } from '../program';
import { addServerFlags } from '../server-flags';

export function passwdProgram(name: string): { program: Command; flags: () => Partial<Settings> } {
  const program = newProgram(name, "Set a user's password for the console server.")
    .argument('<USER>', 'the name to log in with; it needs no account on this machine')
    .option('-d, --delete', "remove the user's entry instead")
    .addHelpText(
      'after',
      '\nIt changes the file that the server reads, and that counts from the next login.' +
        '\nThe password is asked for twice, or read as one line from a pipe.',
    );
  return { program, flags: addServerFlags(program, ['passwordFile', 'config', 'settings']) };
}

async function fileOfServer(flags: Partial<Settings>): Promise<string> {
  if (flags.passwordFile !== undefined) return flags.passwordFile;
  const places = passwordFilePlaces((await localRules(readSiteFiles(flags))).settings);
  const inFolder = (path: string): boolean => existsSync(dirname(path));
  return places.find((path) => existsSync(path)) ?? places.find(inFolder) ?? places.join();
}

async function askPassword(user: string): Promise<string> {
  const keyboard = standardKeyboard();
  const ask = async (prompt: string): Promise<string> => {
    if (keyboard.isTerminal) process.stderr.write(prompt);
    const line = await keyboard.readLine();
    if (keyboard.isTerminal) process.stderr.write('\r\n');
    if (!line) throw new InputError('no password was given: nothing is changed');
    return line;
  };
  try {
    if (!keyboard.isTerminal) return firstLine(await buffer(process.stdin));
    return await keyboard.whileRaw(async () => {
      const password = await ask(`New password for ${user}: `);
      if (password === (await ask('The same again: '))) return password;
      throw new InputError('the two passwords differ: nothing is changed');
    });
  } finally {
    keyboard.close();
  }
}

function firstLine(input: Buffer): string {
  const [line] = bytesToText(input).split(/[\r\n]/);
  if (line) return line;
  throw new InputError('no password was given: nothing is changed');
}

function hashOf(password: string): Promise<string> {
  const bytes = textToBytes(password);
  if (bytes.length > MAX_PASSWORD_BYTES || bytes.includes(0))
    throw new InputError(`a password can have at most ${MAX_PASSWORD_BYTES} bytes, and no NUL`);
  return makeHash(bytes);
}

function change(path: string, user: string, hash: string | undefined): Buffer {
  const source = existsSync(path) ? readSource(path) : decodeSource(path, OTHERS_BY_PAM);
  const text = withEntry(source, user, hash);
  if (text === source.text) throw new InputError(`${path} has no entry for ${user}`);
  return encodeSource({ ...source, text });
}

function report(path: string, user: string, isNew: boolean): void {
  const file = parsePasswd(readSource(path));
  const fallsTo = {
    hash: 'the password of *any*',
    system: 'their login password, through *any*',
    none: 'no password at all, through *any*',
    locked: 'no password that works',
  }[credentialFor(file, user).kind];
  console.log(
    file.users.has(user)
      ? `Set the password of ${user} in ${path}.`
      : `Removed ${user} from ${path}: ${user} now has ${fallsTo}.`,
  );
  if (isNew)
    console.log(
      'The file is new, and its *any* line leaves all others their login passwords.\n' +
        'Only you can read it: if the server runs as another user, give it to that user.',
    );
  for (const diagnostic of file.diagnostics) console.error(formatDiagnostic(diagnostic));
  if (isReadableByAll(path))
    console.error(`warning: everyone can read the hashes: run chmod o-r ${path}`);
}

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags } = passwdProgram(name);
  const removes = program.parse(args, { from: 'user' }).opts<{ delete?: true }>().delete;
  const [user = ''] = program.args;
  checkUserName(user);
  const path = await fileOfServer(flags());
  const isNew = !existsSync(path);
  try {
    checkReplaceable(path);
    const hash = removes ? undefined : await hashOf(await askPassword(user));
    await replaceFile(path, () => change(path, user, hash), undefined, 0o600);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const message = `cannot change ${path}: ${describeWriteError(path, error)}`;
    throw new InputError(message, { exitCode: EXIT_CANNOT_CREATE });
  }
  report(path, user, isNew);
  return 0;
}
