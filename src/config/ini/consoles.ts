// What gettyplex.ini's sections do: some are consoles, and all add to the consoles that they name.
import type { Steps } from '../steps';
import { CONSOLE_DEFAULTS, RAW_SERIAL } from '../console';
import type { ConsoleSpec, LineSpec, LogSpec, Rights } from '../console';
import type { Diagnostic } from '../diagnostic';
import { isPattern, matchesPattern } from '../name-pattern';
import { DEFAULT_BAUD, flowSettings, settingsFor } from '../serial';
import { didYouMean } from '../text';
import { adapterNaming, alertsOf, makesConsoles, type ConsoleSection } from './keys';

/** A USB port that has been plugged in, and that no other console or getty has. */
export interface Adapter {
  /** Takes the place of the `*` in the section's name. */
  readonly label: string;
  /** The `usb:` name that finds it again. */
  readonly device: string;
  /** Of one that goes by its socket: the serial number that could not be used. */
  readonly serial?: string;
}

const MAX_SUGGESTIONS = 100;
const NO_XONXOFF = { ixon: false, ixany: false, ixoff: false };
const NOBODY: Rights = { write: [], watch: [], admins: false };

function newConsole({ place }: ConsoleSection, name: string, line: LineSpec): ConsoleSpec {
  const rights = { ...NOBODY, admins: true };
  return { ...CONSOLE_DEFAULTS, name, format: 'ini', place, line, rights };
}

function deviceLine(path: string): LineSpec {
  return { kind: 'device', path, serial: { ...RAW_SERIAL, baud: DEFAULT_BAUD } };
}

/** The consoles that a section makes, as they are before its other keys apply. */
export function consolesOf(section: ConsoleSection, adapters: readonly Adapter[]): ConsoleSpec[] {
  const { name, device, exec } = section;
  if (adapterNaming(section))
    return adapters.map((adapter) =>
      newConsole(section, name.replace('*', adapter.label), deviceLine(adapter.device)),
    );
  if (device !== undefined) return [newConsole(section, name, deviceLine(device))];
  if (exec === undefined) return [];
  return [newConsole(section, name, { kind: 'exec', command: { text: exec }, flow: NO_XONXOFF })];
}

/** Undefined if the line has no use for the section's port keys. */
function withPort(line: LineSpec, { port }: ConsoleSection): LineSpec | undefined {
  if (!port) return line;
  const settings = settingsFor(port);
  if (line.kind === 'device') return { ...line, serial: { ...line.serial, ...settings } };
  if (line.kind === 'host' && line.protocol === 'rfc2217')
    return { ...line, serial: { ...line.serial, ...settings } };
  const { flow, ...others } = port;
  if (line.kind !== 'exec' || !flow || flow === 'rtscts' || Object.keys(others).length > 0)
    return undefined;
  return { ...line, flow: { ...NO_XONXOFF, ixon: flowSettings(flow).ixon } };
}

function withUsers(rights: Rights, { write, watch }: ConsoleSection): Rights {
  if (!write && !watch) return rights;
  return {
    ...rights,
    write: [...rights.write, ...(write ?? [])],
    watch: [...rights.watch, ...(watch ?? [])],
  };
}

const USUAL_LOG = {
  mode: 0o644,
  style: 'marked',
  input: false,
  outputSide: 'L',
  maxBytes: 0,
} as const;

function logOf({ name, log }: ConsoleSpec, path: string | undefined): LogSpec | undefined {
  return path === undefined ? log : { ...USUAL_LOG, ...log, path: path.split('&').join(name) };
}

function withSection(spec: ConsoleSpec, section: ConsoleSection): ConsoleSpec {
  return {
    ...spec,
    ...section.options,
    ...(section.port?.flow && { xonxoffByDefault: false }),
    line: withPort(spec.line, section) ?? spec.line,
    rights: withUsers(spec.rights, section),
    log: logOf(spec, section.log),
    writers: section.writers ?? spec.writers,
    tasks: section.tasks ? new Map([...spec.tasks, ...section.tasks]) : spec.tasks,
    endpoints: [...spec.endpoints, ...section.endpoints],
    alerts: [...spec.alerts, ...alertsOf(section)],
  };
}

/** Programs send any byte, and one 0x13 would stop the line for all who come after. */
function passingAllBytes(spec: ConsoleSpec): ConsoleSpec {
  const { line } = spec;
  if (!spec.xonxoffByDefault || spec.endpoints.length === 0) return spec;
  if (line.kind === 'exec') return { ...spec, line: { ...line, flow: NO_XONXOFF } };
  if (line.kind !== 'device') return spec;
  return { ...spec, line: { ...line, serial: { ...line.serial, ...NO_XONXOFF } } };
}

/** `indexByName` has every name and alias in lower case. What is wrong goes into `diagnostics`. */
export function* withSections(
  defined: readonly ConsoleSpec[],
  indexByName: ReadonlyMap<string, number>,
  sections: readonly ConsoleSection[],
  diagnostics: Diagnostic[],
): Steps<ConsoleSpec[]> {
  const consoles = [...defined];
  const closed = new Set<number>();
  const warn = ({ place }: ConsoleSection, message: string): void =>
    void diagnostics.push({ severity: 'warning', place, message });
  const isForMany = ({ name }: ConsoleSection): boolean =>
    name === '*' || (isPattern(name) && !indexByName.has(name.toLowerCase()));
  const apply = (section: ConsoleSection, spec: ConsoleSpec, index: number): void => {
    if (section.lostDenial) closed.add(index);
    // The keys beside a `device` are for that device alone, even if another console has the name.
    if (makesConsoles(section) && spec.place !== section.place) return;
    consoles[index] = withSection(spec, section);
  };

  // A console's own section has the last word, wherever a pattern's stands.
  for (const section of sections.filter(isForMany)) {
    const { name: pattern, endpoints } = section;
    if (endpoints.length > 0)
      warn(section, 'an endpoint leads to one console: name it, not a pattern');
    const forMany = { ...section, endpoints: [] };
    let matches = 0;
    for (const [index, spec] of consoles.entries()) {
      yield;
      if (![spec.name, ...spec.aliases].some((name) => matchesPattern(pattern, name))) continue;
      apply(forMany, spec, index);
      matches++;
    }
    if (matches === 0 && pattern !== '*' && !sections.some(adapterNaming))
      warn(section, `no console's name matches "${pattern}"`);
  }

  const forAdapters = sections.find(adapterNaming);
  for (const section of sections.filter((one) => !isForMany(one))) {
    yield;
    const index = indexByName.get(section.name.toLowerCase()) ?? -1;
    const spec = consoles[index];
    if (spec) {
      const problem = section.port && portProblem(spec.line, section);
      if (problem) warn(section, `console "${spec.name}" ${problem}`);
      apply(section, spec, index);
    } else if (!forAdapters || !matchesPattern(forAdapters.name, section.name)) {
      const hint =
        diagnostics.length < MAX_SUGGESTIONS ? didYouMean(section.name, indexByName.keys()) : '';
      const advice = hint || ': to make it one, add device = PATH';
      warn(section, `no file defines a console "${section.name}"${advice}`);
    }
  }
  return consoles.map((spec, index) =>
    passingAllBytes(
      closed.has(index) ? { ...spec, rights: { ...NOBODY, admins: spec.rights.admins } } : spec,
    ),
  );
}

function portProblem(line: LineSpec, section: ConsoleSection): string | undefined {
  if (!withPort(line, section))
    return 'is not a serial port, so baud, framing, flow, dtr and rts have no effect: remove them';
  const { baud, framing, flow } = section.port ?? {};
  return line.kind === 'device' && line.gettyClass && (baud ?? framing ?? flow)
    ? `takes its speed, framing and flow from the gettytab class "${line.gettyClass}": set them there`
    : undefined;
}
