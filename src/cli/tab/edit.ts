// `tab edit`: the user's editor on a copy, which replaces the file only once it passes the check.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { describeSystemError, hasErrors, InputError } from '../../config/diagnostic';
import { encodeSource, readSource, type Source } from '../../config/source';
import { followLinks } from '../../os/links';
import { changeTab, readForChange, report, type TabTarget } from './file';
import { mergeChanges } from './merge';
import { newProblems } from './problems';

const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'] as const;

async function runEditor(path: string): Promise<void> {
  const { VISUAL, EDITOR } = process.env;
  const editor = VISUAL || EDITOR || (existsSync('/usr/bin/editor') ? 'editor' : 'vi');
  // These keys are the editor's while it runs.
  const ignore = (): void => {};
  for (const signal of KEYBOARD_SIGNALS) process.on(signal, ignore);
  try {
    const script = `trap : INT QUIT; ${editor} "$@"`;
    const child = spawn('/bin/sh', ['-c', script, 'sh', path], { stdio: 'inherit' });
    await once(child, 'exit');
    if (child.exitCode === 0) return;
    const end = child.signalCode ?? `status ${child.exitCode}`;
    throw new InputError(`the editor (${editor}) ended with ${end}, so nothing was changed`);
  } finally {
    for (const signal of KEYBOARD_SIGNALS) process.off(signal, ignore);
  }
}

async function wantsAnotherTry(): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  process.stderr.write('Edit again? [Y/n] ');
  const answers = createInterface({ input: process.stdin, terminal: false });
  try {
    for await (const answer of answers) return !/^\s*[nqx]/i.test(answer);
    return false;
  } finally {
    answers.close();
  }
}

async function editUntilSound(original: Source, copy: string): Promise<Source> {
  for (;;) {
    await runEditor(copy);
    const edited = { ...readSource(copy), path: original.path };
    const added = newProblems(original, edited);
    if (!hasErrors(added)) return edited;
    report(added, edited);
    if (!(await wantsAnotherTry())) {
      throw new InputError(`${original.path} is unchanged, because your version adds an error`);
    }
  }
}

/** Finds out before the user has typed anything whether it could be saved. */
function makeCopy(original: Source, { dryRun }: TabTarget): { folder: string; copy: string } {
  let subject = original.path;
  try {
    if (!dryRun) {
      if (existsSync(subject)) accessSync(subject, constants.W_OK);
      // The new version is written beside the old one.
      subject = dirname(followLinks(subject));
      accessSync(subject, constants.W_OK);
    }
    subject = tmpdir();
    const folder = mkdtempSync(join(subject, 'gettyplex-'));
    const copy = join(folder, 'gettytab');
    writeFileSync(copy, encodeSource(original));
    return { folder, copy };
  } catch (error) {
    throw new InputError(`${subject} cannot be written: ${describeSystemError(error)}`);
  }
}

/** The lock is not held while the editor runs: what others write meanwhile is merged in. */
export async function editTab(target: TabTarget): Promise<void> {
  const original = readForChange(target);
  const { folder, copy } = makeCopy(original, target);
  const untouched = () => !existsSync(copy) || readSource(copy).text === original.text;
  try {
    const edited = await editUntilSound(original, copy);
    if (encodeSource(edited).equals(encodeSource(original))) {
      console.error(`${original.path} is unchanged.`);
    } else {
      await changeTab(target, (current) => {
        const text = mergeChanges(original.text, edited.text, current.text);
        if (text !== undefined) return { ...edited, text };
        throw new InputError(`someone else changed the same lines of ${original.path} meanwhile`);
      });
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (!untouched()) throw new InputError(`${error.message}; your version is kept in ${copy}`);
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
  rmSync(folder, { recursive: true, force: true });
}
