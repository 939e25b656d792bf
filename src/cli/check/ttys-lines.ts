// Finds the lines of a ttys file that will not do what they and their class say.
import type { Diagnostic } from '../../config/diagnostic';
import { programFault } from '../../config/gettytab/check-files';
import type { Gettytab } from '../../config/gettytab/parse';
import { type Entry, resolveClass, speedsNamed } from '../../config/gettytab/resolve';
import type { TtysEntry } from '../../config/ttys';
import { isRoot } from '../../server/gettys/system';
import { speedFault, terminalFault } from '../tab/machine-checks';

type Finding = string | false | undefined;

const warnings = ({ place }: TtysEntry, findings: readonly Finding[]): Diagnostic[] =>
  findings.flatMap((message) => (message ? [{ severity: 'warning', place, message }] : []));

function withoutSecure({ name, autoLogin, noName, multiplex, multiplexAttach }: Entry): Finding {
  if (multiplex || multiplexAttach) return undefined;
  const fix = 'on a line without "secure", so a name is asked: add secure, or take another class';
  if (autoLogin) return isRoot(autoLogin) && `al=${autoLogin} of "${name}" is ignored ${fix}`;
  return noName && `"nn" of "${name}" is ignored ${fix}`;
}

/** What the check of the gettytab itself leaves out, since it matters only once a line uses the class. */
function inUse(table: Gettytab, entry: Entry, isScreen: boolean): Finding[] {
  const { name, pppProgram } = entry;
  const builtIn = table.builtIn && resolveClass(table.builtIn(), name).entry;
  const ppp =
    pppProgram &&
    pppProgram === builtIn?.pppProgram &&
    builtIn.name === name &&
    programFault(pppProgram);
  return [
    ...speedsNamed(table.byName.has(name) ? '' : name).map(speedFault),
    ppp && `"${name}" needs ${pppProgram}, which cannot be run: ${ppp}`,
    !table.byName.has(name) &&
      builtIn?.autoLogin &&
      `${table.source.path} lacks "${name}", and the built-in one comes without al: run "gettyplex tab set ${name} al=${builtIn.autoLogin}"`,
    isScreen &&
      !!(entry.initChat?.length || entry.answerChat?.length) &&
      `"${name}" is for a modem, and this is a virtual console: take the class console`,
  ];
}

export function checkGettyLine(
  line: TtysEntry,
  table: Gettytab,
  className: string,
  term?: string,
): Diagnostic[] {
  const { entry, fallback } = resolveClass(table, className);
  if (fallback) return [];
  const { terminalType: type } = line;
  const winner = term ? `--term ${term}` : entry.terminalType && `tt=${entry.terminalType}`;
  const used = term || entry.terminalType;
  return warnings(line, [
    !line.secure && withoutSecure(entry),
    type &&
      used &&
      used !== type &&
      `the type ${type} is overridden by ${winner}: remove one of them`,
    // A word as short as x or - only fills the column.
    type && !used && type.length > 3 && terminalFault(type),
    line.noCarrier &&
      !!entry.answerChat?.length &&
      `"local" hides the end of a call on the modem class "${className}", so the next caller gets the last one's shell: remove it`,
    ...inUse(table, entry, /^(\/dev\/)?tty\d+$/.test(line.name)),
  ]);
}

export function checkProgramLine(line: TtysEntry, program: string): Diagnostic[] {
  const fault = program.startsWith('/') && programFault(program);
  const idle = line.noCarrier ? 'local' : line.hardwareFlowControl && 'rtscts';
  return warnings(line, [
    fault && `the program "${program}" cannot be run: ${fault}`,
    idle && `"${idle}" counts only for getty: give ${program} its own flag for it`,
  ]);
}
