// comservd's commands: one table for the file, the control device, `help` and the reference.
import type { Place } from '../diagnostic';
import { add, ctl, findDevice, isGlobal, serve } from './devices';
import { set, SET_ARGUMENTS } from './set';
import type { State } from './state';
import { ComservdRefusal, type ComservdReport, type Word } from './words';

/** What only the running server can answer or do. */
export type ComservdRequest =
  | { readonly is: 'show'; readonly id: string }
  | { readonly is: 'list' | 'endpoints' | 'status' | 'help' | 'version' }
  | { readonly is: 'quit' }
  | { readonly is: 'restart' }
  | { readonly is: 'shutdown' };

export interface ComservdCommand {
  readonly arguments: string;
  readonly meaning: string;
  /** Changes the state, or gives a request. Throws a `ComservdRefusal`. */
  run(
    state: State,
    name: Word,
    words: readonly Word[],
    report: ComservdReport,
  ): ComservdRequest | undefined;
}

function usage(name: Word, place: Place, problem: string): ComservdRefusal {
  const spelling = `${name.text} ${COMSERVD_COMMANDS[name.text]?.arguments}`.trim();
  return new ComservdRefusal(place, `${problem}: write ${spelling}`);
}

/** A command with one word for each of `names`. */
function command<const Names extends readonly string[]>(
  names: Names,
  meaning: string,
  run: (state: State, words: { [Index in keyof Names]: Word }) => ComservdRequest | undefined,
): ComservdCommand {
  type Words = { [Index in keyof Names]: Word };
  const fits = (words: readonly Word[]): words is Words => words.length === names.length;
  return {
    arguments: names.join(' '),
    meaning,
    run(state, name, words) {
      const { length } = words;
      const extra = words[names.length];
      if (fits(words)) return run(state, words);
      if (extra) throw usage(name, extra.place, `"${extra.text}" is one word too many`);
      throw usage(name, name.place, `${length} of its ${names.length} arguments are given`);
    },
  };
}

const request = (is: Exclude<ComservdRequest['is'], 'show'>, meaning: string): ComservdCommand =>
  command([], meaning, () => ({ is }));

export const COMSERVD_COMMANDS: Readonly<Record<string, ComservdCommand>> = {
  add: command(
    ['DEVID', 'DEVNAME', 'HOST', 'HWPORT', 'TCPPORT', 'LOGSPEC'],
    "make a link that leads to a terminal server's port",
    (state, words) => void add(state, words),
  ),
  serve: command(
    ['DEVID', 'DEVNAME', 'HWPORT', 'TCPPORT', 'LOGSPEC'],
    'offer a local serial port on TCP',
    (state, words) => void serve(state, words),
  ),
  ctl: command(
    ['DEVID', 'DEVNAME'],
    'make a link that takes these commands',
    (state, words) => void ctl(state, words),
  ),
  devdir: command(
    ['PATH'],
    'set the folder for later relative device names',
    (state, [path]) => void (state.devdir = path.text),
  ),
  logdir: command(
    ['PATH'],
    'set the folder for later relative log names',
    (state, [path]) => void (state.logdir = path.text),
  ),
  set: {
    arguments: SET_ARGUMENTS,
    meaning: 'change one port, or with "global" those defined later',
    run(state, name, [id, ...rest], report) {
      if (!id) throw usage(name, name.place, 'nothing is named');
      return void set(state, [id, ...rest], report);
    },
  },
  show: command(
    ['DEVID'],
    'show the settings and counters of one device, or "global"',
    (state, [id]) => ({
      is: 'show',
      id: isGlobal(id.text) ? id.text : findDevice(state, id).id,
    }),
  ),
  list: request('list', 'list the ids with their devices and logs'),
  endpoints: request('endpoints', 'list both ends of every connection'),
  status: request('status', 'show the state of every port'),
  help: request('help', 'list the commands'),
  '?': request('help', 'the same as help'),
  version: request('version', 'print the version'),
  quit: request('quit', 'hang up the control device; in the file, stop reading'),
  restart: request('restart', 'read the files again, dropping changes made here'),
  shutdown: request('shutdown', 'stop the server'),
};
