// What every command's argument parser has in common.
import { Command, CommanderError, InvalidArgumentError, type ErrorOptions } from 'commander';
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_USAGE } from './exit';

/** Follows each complaint with the usage of the command, or subcommand, that it is about. */
class CommandWithUsage extends Command {
  override createCommand(name?: string): Command {
    return new CommandWithUsage(name);
  }

  override error(message: string, options?: ErrorOptions): never {
    const path = [this.parent?.name(), this.name()].filter(Boolean).join(' ');
    const isAboutArguments = /missingArgument|excessArguments/.test(options?.code ?? '');
    const usage = isAboutArguments ? `\nUsage: ${path} ${this.usage()}` : '';
    return super.error(`${message}${usage}\n"${path} --help" lists the options.`, options);
  }
}

/** A parser whose help and usage errors end the command by throwing, never by exiting. */
export function newProgram(name: string, description: string): Command {
  // `gettyplex ports | head` is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE' && error.code !== 'EIO') throw error;
  });
  return new CommandWithUsage(name)
    .description(description)
    .configureOutput({
      outputError: (text, write) => write(text.replace(/^error:/, `${name}:`)),
    })
    .exitOverride((error: CommanderError) => {
      throw new InputError('', { exitCode: error.exitCode === 0 ? 0 : EXIT_USAGE });
    });
}

/** Makes commander report a parser's `InputError` as a usage error. */
export function flagParser<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(describeSystemError(error));
    }
  };
}
