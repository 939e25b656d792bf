// Makes command-line flags out of the server's settings table.
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../config/diagnostic';
import {
  parseSetting,
  SETTING_KEYS,
  SETTINGS,
  type SettingKey,
  type Settings,
} from '../config/settings';

export const FILE_KEYS: readonly SettingKey[] = [
  'config',
  'comservd',
  'consoledb',
  'ttys',
  'gettytab',
  'settings',
];

/** Adds the flags. The result gives the settings that were named, once the program has parsed. */
export function addServerFlags(
  program: Command,
  keys: readonly SettingKey[] = SETTING_KEYS,
  inHelp = keys,
): () => Partial<Settings> {
  let flags: Partial<Settings> = {};
  const add = (key: SettingKey, option: Option, fixed?: string): void => {
    const take = (text: string): void => {
      try {
        flags = { ...flags, ...parseSetting(key, fixed ?? text) };
      } catch (error) {
        throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
      }
    };
    program.addOption(option.argParser(take).hideHelp(option.hidden || !inHelp.includes(key)));
  };

  for (const key of keys) {
    const { name, letter, argument, fallback, meaning } = SETTINGS[key];
    const short = letter ? `-${letter}, ` : '';
    if (argument) {
      add(key, new Option(`${short}--${name} <${argument}>`, meaning));
    } else if (fallback) {
      add(key, new Option(`${short}--no-${name}`, `do not ${meaning}`), 'no');
      add(key, new Option(`--${name}`).hideHelp(), 'yes');
    } else {
      add(key, new Option(`${short}--${name}`, meaning), 'yes');
      add(key, new Option(`--no-${name}`).hideHelp(), 'no');
    }
  }
  return () => flags;
}
