// The `set` command and its parameters.
import { didYouMean } from '../text';
import { findDevice, isGlobal } from './devices';
import { OPTION_NAMES, type Options, type ComservdPort, type State } from './state';
import { ComservdRefusal, split, type ComservdReport, type Word } from './words';

export const SET_ARGUMENTS = 'DEVID PARAMETER = VALUE';

interface Setting {
  readonly state: State;
  /** Undefined for `global`. */
  readonly port: ComservdPort | undefined;
  readonly name: Word;
  readonly values: readonly [Word, ...Word[]];
  readonly report: ComservdReport;
}

interface Parameter {
  readonly argument: string;
  readonly meaning: string;
  apply(setting: Setting): void;
}

const OPTION_WORDS = OPTION_NAMES.flatMap((name) => [name, `no${name}`]);

/** A word that is not known is reported, and the others still count. */
function setOptions({ state, port, values, report }: Setting): void {
  let options: Options = port?.options ?? state.defaults;
  for (const { text, place } of values) {
    const name = OPTION_NAMES.find((known) => text === known || text === `no${known}`);
    if (name) options = { ...options, [name]: text === name };
    else report('error', place, `unknown option "${text}"${didYouMean(text, OPTION_WORDS)}`);
    if (text === 'wait' && port?.kind === 'serve')
      report('warning', place, '"wait" has no effect on a "serve" port, which dials nothing');
  }
  if (port) state.devices.set(port.id.toLowerCase(), { ...port, options });
  else state.defaults = options;
}

function setVerbose({ state, port, name, values, report }: Setting): void {
  const text = values.map((value) => value.text).join(' ');
  if (!/^\d{1,9}$/.test(text))
    throw new ComservdRefusal(values[0].place, `"${text}" is not a whole number: write 0 or 1`);
  if (port) report('warning', name.place, '"verbose" has no effect on one port: set it on global');
  else state.verbose = Number(text);
}

export const PARAMETERS: Readonly<Record<string, Parameter>> = {
  options: {
    argument: 'OPTION,...',
    meaning: 'switch these options on, or off with "no" in front',
    apply: setOptions,
  },
  verbose: {
    argument: 'NUMBER',
    meaning: "1 or more puts more in the server's log; for global only",
    apply: setVerbose,
  },
  debug: {
    argument: 'FLAG,...',
    meaning: 'accepted, without effect',
    apply: ({ name, report }) =>
      report('warning', name.place, '"debug" has no effect: write set global verbose=1'),
  },
};

export function set(
  state: State,
  [id, ...rest]: readonly [Word, ...Word[]],
  report: ComservdReport,
): void {
  const [name, equals, value, ...more] = rest.flatMap((word) => split(word, /=|[^=,]+/g));
  if (!name || equals?.text !== '=' || !value)
    throw new ComservdRefusal((equals ?? name ?? id).place, `write set ${SET_ARGUMENTS}`);
  const device = isGlobal(id.text) ? undefined : findDevice(state, id);
  const parameter = Object.hasOwn(PARAMETERS, name.text) ? PARAMETERS[name.text] : undefined;
  if (!parameter) {
    const hint = didYouMean(name.text, Object.keys(PARAMETERS)) || ': write options or verbose';
    throw new ComservdRefusal(name.place, `unknown parameter "${name.text}"${hint}`);
  }
  if (device?.kind === 'ctl') report('warning', id.place, 'a control device has nothing to set');
  else parameter.apply({ state, port: device, name, values: [value, ...more], report });
}
