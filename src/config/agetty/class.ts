// Spells agetty's command line as gettytab classes: one, and one more for each further speed.
import { SYSTEM_ISSUE } from '../gettytab/capabilities';
import { showChatStep, spellField, type Assignable } from '../gettytab/format';
import { MAX_SECONDS } from '../gettytab/field';
import { textToBytes } from '../source';
import type { AgettyArguments, AgettyFlags } from './arguments';

export const AGETTY_CLASS = 'agetty';

/** What agetty goes by besides its arguments. */
export interface AgettyFacts {
  readonly virtualConsole: boolean;
  /** The input modes that are on before it starts, in stty's words. */
  readonly inputModes: readonly string[];
  /** LOGIN_PLAIN_PROMPT of login.defs. */
  readonly plainPrompt: boolean;
  readonly login: string;
}

/** By code. False and undefined give no field. */
type Fields = Record<string, Assignable | undefined>;

const has = (value: string | undefined): value is string => value !== undefined;
const literal = (text: string): string => text.replaceAll('%', '%%');
const seconds = (text = '0'): number | undefined =>
  Math.min(Number(text), MAX_SECONDS) || undefined;

/** A backslash goes before an octal number or another backslash. With anything else, both are dropped. */
function initScript(text: string): string {
  const sent = textToBytes(text)
    .toString('latin1')
    .replace(/\\(?:([0-7]{1,3})|(\\)|.?)/gs, (_, octal?: string, backslash: string = '') =>
      octal ? String.fromCharCode(parseInt(octal, 8) & 0xff) : backslash,
    );
  return `"" ${showChatStep({ kind: 'send', parts: [Buffer.from(sent, 'latin1')], text })}`;
}

/** What agetty leaves off on a serial line, as against gettytab's usual modes. */
function serialModes(flags: AgettyFlags, { inputModes }: AgettyFacts): string[] {
  // With autologin it never clears the input modes, and with no name it cannot learn about CR.
  const kept = has(flags.autologin) ? inputModes : [];
  const asksName = !has(flags.autologin) && !has(flags['skip-login']);
  return [
    ...['brkint', 'imaxbel'].filter((mode) => !kept.includes(mode)).map((mode) => `-${mode}`),
    ...['ixany', 'ignpar', 'ignbrk'].filter((mode) => kept.includes(mode)),
    ...(asksName ? ['-icrnl'] : []),
    '-iexten',
  ];
}

/** What counts before the line is open. */
function openingFields(flags: AgettyFlags): Fields {
  return {
    od: seconds(flags.delay),
    nh: !has(flags.hangup),
    vh: has(flags.hangup),
    uh: flags.host,
  };
}

function lineFields(flags: AgettyFlags, around: AgettyFacts): Fields {
  const common = {
    np: true,
    ce: true,
    ck: true,
    ht: true,
    dx: true,
    kc: has(flags.noreset),
    nw: true,
  };
  const init = flags['init-string'] && initScript(flags['init-string']);
  if (around.virtualConsole) return { ...common, kd: true, ic: init || undefined };

  const local = has(flags['local-line'])
    ? flags['local-line'].replace('=', '') || 'always'
    : 'auto';
  return {
    ...common,
    nc: local === 'always',
    kd: local === 'auto',
    hw: has(flags['flow-control']),
    xo: true,
    xc: true,
    ms: [
      ...serialModes(flags, around),
      ...(local === 'never' && common.kc ? ['-clocal'] : []),
    ].join(' '),
    gp: !has(flags['8bits']) && !around.inputModes.includes('iutf8'),
    ud: has(flags['detect-case']),
    ek: true,

    ic: init || undefined,
    wr: has(flags['wait-cr']),
    es: has(flags['extract-baud']),
  };
}

function bannerFields(flags: AgettyFlags, { virtualConsole, plainPrompt }: AgettyFacts): Fields {
  const prompt = `${has(flags.nohostname) || plainPrompt ? '' : '%h '}login: `;
  const issue = has(flags['issue-file']) ? { il: flags['issue-file'] } : { if: SYSTEM_ISSUE };
  const automatic =
    flags.autologin && `${prompt}${literal(flags.autologin)} (automatic login)\n\r\n`;
  return {
    cf: virtualConsole && !has(flags.noclear) && '\x1b[r\x1b[H\x1b[J',
    cl: !has(flags.nonewline) && '\r\n',
    ...(has(flags.noissue) ? {} : issue),
    lp: has(flags['login-pause']) && !has(flags['skip-login']) && '[press ENTER to login]\n',
    kh: virtualConsole && !has(flags.nohints),
    ...(has(flags['long-hostname']) ? { hf: true } : { he: '^([^.]*)' }),
    lm: prompt,
    nb: has(flags['skip-login']) ? '\r\n' : automatic || undefined,
    xe: flags['erase-chars'],
    xk: flags['kill-chars'],
    eq: true,
    to: seconds(flags.timeout),
  };
}

function loginArguments(flags: AgettyFlags, { plainPrompt }: AgettyFacts): string {
  if (has(flags['login-options'])) return literal(flags['login-options']).replaceAll('\\u', '%u');
  const bare = has(flags.nohostname) || (plainPrompt && !has(flags['skip-login']));
  const remote = flags.host ? `-h ${literal(flags.host)}` : bare && '-H';
  const name = has(flags.autologin) ? '-f %u' : !has(flags['skip-login']) && '-- %u';
  return [has(flags.remote) && remote, name].filter(Boolean).join(' ');
}

function loginFields({ flags, term }: AgettyArguments, around: AgettyFacts): Fields {
  return {
    tt: term ?? (around.virtualConsole ? 'linux' : 'vt102'),
    al: flags.autologin,
    nn: has(flags['skip-login']) && !has(flags.autologin),
    lo: flags['login-program'] ?? around.login,
    la: loginArguments(flags, around),
    rd: flags.chroot,
    wd: flags.chdir,
    ni: flags.nice,
  };
}

function entryText(name: string, groups: readonly Fields[]): string {
  const rows = groups.map((fields) =>
    Object.entries(fields).flatMap(([code, value]) =>
      value === undefined || value === false ? [] : spellField(code, value),
    ),
  );
  const lines = rows.filter((row) => row.length > 0).map((row) => `:${row.join(':')}:`);
  return lines.length > 1
    ? `${name}:\\\n\t${lines.join('\\\n\t')}\n`
    : `${name}${lines.join('')}\n`;
}

/** As much of the first class as is needed to open the line. */
export function openingClass({ flags }: AgettyArguments): string {
  return entryText(AGETTY_CLASS, [openingFields(flags)]);
}

/** The first class is `AGETTY_CLASS`. Breaks lead round them all. */
export function agettyClasses(args: AgettyArguments, around: AgettyFacts): string {
  const { flags } = args;
  const given = around.virtualConsole ? [] : args.speeds;
  const speeds = has(flags['keep-baud']) || given.length === 0 ? [0, ...given] : given;
  const nameOf = (index: number): string =>
    index === 0 ? AGETTY_CLASS : `${AGETTY_CLASS}.${index}`;
  const groups = [
    openingFields(flags),
    lineFields(flags, around),
    bannerFields(flags, around),
    loginFields(args, around),
  ];
  const entries = speeds.map((sp, index) => {
    const nx = index + 1 < speeds.length ? nameOf(index + 1) : index > 0 && AGETTY_CLASS;
    return entryText(
      nameOf(index),
      index === 0 ? [{ sp, nx }, ...groups] : [{ sp, nx, tc: AGETTY_CLASS }],
    );
  });
  return entries.join('');
}
