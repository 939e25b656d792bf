// What every command's argument parser has in common.
import { Command, CommanderError } from 'commander';
import { InputError } from '../config/diagnostic';
import { EXIT_USAGE } from './exit';

/** A parser whose help and usage errors end the command by throwing, never by exiting. */
export function newProgram(name: string, description: string): Command {
  // `gettyplex ports | head` is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE' && error.code !== 'EIO') throw error;
  });
  return new Command(name)
    .description(description)
    .showHelpAfterError(`"${name} --help" lists the options.`)
    .configureOutput({
      outputError: (text, write) => write(text.replace(/^error:/, `${name}:`)),
    })
    .exitOverride((error: CommanderError) => {
      throw new InputError('', { exitCode: error.exitCode === 0 ? 0 : EXIT_USAGE });
    });
}
