// The words of Plan 9's uart(3): those written to a ctl file, and those read from a stat file.
import type { SerialSettings } from '../../config/console';
import type { ModemLines } from '../../os/termios';

export type UartStep =
  | { readonly set: Partial<SerialSettings> }
  | { readonly signal: 'dtr' | 'rts'; readonly on: boolean }
  | { readonly breakMs: number }
  | 'flush';

export interface BadWord {
  readonly word: string;
  readonly failure: 'invalid' | 'unsupported';
}

const MAX_WORDS = 16;
const DEFAULT_BREAK_MS = 250;
// Nothing else can be done with the line's controls meanwhile.
const MAX_BREAK_MS = 10_000;

type Meaning = readonly UartStep[] | BadWord['failure'];
/** Gets what follows the letter. */
type Word = (argument: string) => Meaning;

/** As on Plan 9, a missing number is 0. */
const numeric =
  (meaning: (value: number) => Meaning): Word =>
  (argument) =>
    /^\d{0,9}$/.test(argument) ? meaning(Number(argument)) : 'invalid';

function oneOf<Value>(values: Record<string, Value>, step: (value: Value) => UartStep): Word {
  return (argument) => {
    const found = Object.entries(values).find(([spelling]) => spelling === argument);
    return found ? [step(found[1])] : 'invalid';
  };
}

const pulse = (ms: number): Meaning =>
  ms > MAX_BREAK_MS ? 'invalid' : [{ breakMs: ms || DEFAULT_BREAK_MS }];
const onlyOff = numeric((on) => (on ? 'unsupported' : []));
/** It tunes Plan 9's driver, and has no bearing on what the line carries. */
const tuning = numeric(() => []);

const PARITIES = { n: 'none', e: 'even', o: 'odd', m: 'mark', s: 'space' } as const;

const WORDS: Readonly<Record<string, Word>> = {
  b: numeric((baud) => (baud > 0 ? [{ set: { baud } }] : 'invalid')),
  l: oneOf({ 5: 5, 6: 6, 7: 7, 8: 8 } as const, (dataBits) => ({ set: { dataBits } })),
  p: oneOf(PARITIES, (parity) => ({ set: { parity } })),
  s: oneOf({ 1: 1, 2: 2 } as const, (stopBits) => ({ set: { stopBits } })),
  m: numeric((on) => [{ set: { crtscts: on > 0 } }]),
  x: numeric((on) => [{ set: { ixon: on > 0, ixoff: on > 0 } }]),
  d: numeric((on) => [{ signal: 'dtr', on: on > 0 }]),
  r: numeric((on) => [{ signal: 'rts', on: on > 0 }]),
  k: numeric(pulse),
  f: (rest) => (rest === '' ? ['flush'] : 'invalid'),
  c: onlyOff,
  e: onlyOff,
  h: (rest) => (rest === '' ? 'unsupported' : 'invalid'),
  i: tuning,
  n: tuning,
  q: tuning,
  w: tuning,
};

/** Neighbouring settings become one step, so that the line never has half of them. */
export function parseControl(text: string): UartStep[] | BadWord {
  const steps: UartStep[] = [];
  const words = text.toLowerCase().split(/[\s\0]+/);
  for (const [index, word] of words.filter(Boolean).entries()) {
    const meaning = word === 'break' ? pulse(0) : WORDS[word.charAt(0)]?.(word.slice(1));
    if (meaning === undefined || index >= MAX_WORDS) return { word, failure: 'invalid' };
    if (typeof meaning === 'string') return { word, failure: meaning };
    for (const step of meaning) {
      const last = steps.at(-1);
      if (typeof last === 'object' && 'set' in last && typeof step === 'object' && 'set' in step)
        steps[steps.length - 1] = { set: { ...last.set, ...step.set } };
      else steps.push(step);
    }
  }
  return steps;
}

const INPUTS = ['cts', 'dsr', 'dcd', 'ring'] as const;

/** The first line can be written back to the ctl file. */
export function formatStatus(
  serial: SerialSettings,
  modem: ModemLines | undefined,
  device: string,
): string {
  // prettier-ignore
  const words = [
    `b${serial.baud}`, 'c0', modem && `d${Number(modem.dtr)}`, 'e0', `l${serial.dataBits}`,
    `m${Number(serial.crtscts)}`, `p${serial.parity.charAt(0)}`, modem && `r${Number(modem.rts)}`,
    `s${serial.stopBits}`, `x${Number(serial.ixon)}`,
  ];
  const raised = INPUTS.filter((name) => modem?.[name]);
  return `${words.filter(Boolean).join(' ')}\n${[`dev(${device})`, ...raised].join(' ')}\n`;
}
