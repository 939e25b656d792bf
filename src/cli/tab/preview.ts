// `tab preview`: a class's chat steps, banner and prompt. It opens no line and runs no command.
import type { ChatStep } from '../../config/gettytab/chat-script';
import { showBytes, showChatStep } from '../../config/gettytab/format';
import type { Entry } from '../../config/gettytab/resolve';
import { printable } from '../../config/text';
import { type Texts, textsOf } from '../../getty/banner';
import { DIRECT_DISK } from '../../getty/disk';
import { loginPrograms } from '../../getty/login';
import { survey } from '../../getty/machine-facts';
import { widthOf, wrapText } from '../wrap';
import { readClass, remark } from './file';
import { parityNote } from './show';

// For the \b of /etc/issue, in a class that keeps the line's speed.
const ASSUMED_SPEED = 9600;

const say = (text: string): void =>
  console.log(wrapText(printable(text), widthOf(process.stdout), 5));

function printChat(title: string, steps: readonly ChatStep[] = []): void {
  if (steps.length === 0) return;
  say(title);
  steps.forEach((step, index) => {
    const word = showChatStep(step).replace(/^""$/, 'nothing');
    say(`${String(index + 1).padStart(3)}. ${step.kind.padEnd(6)} ${word}`);
  });
  say('');
}

/** What happens in place of getty's own prompt, if anything does. */
function insteadOfPrompt(entry: Entry): string | undefined {
  if (entry.multiplex) return `the line becomes the console "${entry.multiplex}"`;
  if (entry.multiplexAttach) return undefined;
  if (entry.autoLogin) return `${entry.autoLogin} is logged in`;
  return entry.noName ? `${loginPrograms(entry)[0]} asks for the name` : undefined;
}

function printScreen(entry: Entry, texts: Texts): void {
  const instead = insteadOfPrompt(entry);
  const clearing = entry.clearScreen ?? Buffer.alloc(0);
  // Anything but line ends might wipe the reader's own screen, and the chat steps with it.
  const harmless = /^[\r\n]*$/.test(clearing.toString());
  if (entry.clearByTerminalType) say('The screen is cleared as its terminal type requires.');
  if (entry.clearFirst) say(`The screen is first cleared with ${showBytes(entry.clearFirst)}.`);
  if (!harmless) say(`The screen is cleared with ${showBytes(clearing)}.`);
  if (entry.bannerCommand) say(`Not run here, but shown before the banner: ${entry.bannerCommand}`);
  const screen = Buffer.concat([
    ...(harmless ? [clearing] : []),
    texts.issue,
    texts.banner,
    ...(entry.multiplex ? [] : [texts.pause, instead ? texts.notice : texts.prompt]),
  ]);
  process.stdout.write(screen);
  if (screen.length > 0 && screen.at(-1) !== 0x0a) process.stdout.write('\n');
  if (instead) say(`There is no prompt: ${instead}.`);
  const note = parityNote(entry);
  if (note) remark(note);
}

export async function previewClass(
  { file, tty }: { file?: string; tty: string },
  name: string,
): Promise<number> {
  const { entry } = readClass(file, name);
  printChat('Setting the modem up (ic):', entry.initChat);
  printChat('Answering a call (ac):', entry.answerChat);
  if (entry.pppAlways && entry.pppProgram) {
    say(`There is no banner: ${entry.pppProgram} is run at once.`);
  } else {
    const speed = entry.outputSpeed || entry.speed || ASSUMED_SPEED;
    const place = { line: tty.replace(/^\/dev\//, ''), speed };
    const { result } = await survey(DIRECT_DISK, new Date(), (machine) =>
      textsOf(entry, { ...place, machine }),
    );
    printScreen(entry, result);
  }
  return 0;
}
