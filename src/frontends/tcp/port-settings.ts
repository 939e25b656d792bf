// Turns RFC 2217's codes into changes of a port, and the outcome into the code for the reply.
import type { SerialSettings } from '../../config/console';
import { CONTROL, ONE_AND_A_HALF_STOP_BITS, PARITIES } from '../../wire/telnet/rfc2217';
import type { PortControl } from './port-control';

type Change = Partial<SerialSettings>;

interface Setting {
  /** Undefined for a code that only asks, or that means nothing here. */
  change(code: number): Change | undefined;
  code(settings: SerialSettings): number;
}

const { flow, inboundFlow } = CONTROL;

const FLOWS: Readonly<Record<number, Change>> = {
  [flow.none]: { ixon: false, ixoff: false, crtscts: false },
  [flow.software]: { ixon: true, ixoff: true, crtscts: false },
  [flow.hardware]: { ixon: false, ixoff: false, crtscts: true },
};

// Linux has one switch for hardware flow control in both directions, which `flow` sets.
const INBOUND_FLOWS: Readonly<Record<number, Change>> = {
  [inboundFlow.none]: { ixoff: false },
  [inboundFlow.software]: { ixoff: true },
};

const SETTINGS = {
  baud: { change: (baud) => (baud > 0 ? { baud } : undefined), code: ({ baud }) => baud },
  dataBits: {
    change: (bits) =>
      bits === 5 || bits === 6 || bits === 7 || bits === 8 ? { dataBits: bits } : undefined,
    code: ({ dataBits }) => dataBits,
  },
  parity: {
    change: (code) => PARITIES[code] && { parity: PARITIES[code] },
    code: ({ parity }) => PARITIES.indexOf(parity),
  },
  stopBits: {
    // A UART has one switch for both, and sends one and a half with five data bits.
    change: (code) =>
      code >= 1 && code <= ONE_AND_A_HALF_STOP_BITS ? { stopBits: code > 1 ? 2 : 1 } : undefined,
    code: ({ stopBits }) => stopBits,
  },
  flow: {
    change: (code) => FLOWS[code],
    code: ({ crtscts, ixon }) => (crtscts ? flow.hardware : ixon ? flow.software : flow.none),
  },
  inboundFlow: {
    change: (code) => INBOUND_FLOWS[code],
    code: ({ crtscts, ixoff }) => inboundFlow[crtscts ? 'hardware' : ixoff ? 'software' : 'none'],
  },
} satisfies Record<string, Setting>;

const isAmong = (code: number, codes: object): boolean => Object.values(codes).includes(code);

/** Clients compare the reply with their request, so a speed that the driver rounds is repeated. */
async function apply(control: PortControl, setting: Setting, code: number): Promise<number> {
  const change = setting.change(code);
  return change && (await control.configure(change)) ? code : setting.code(control.settings());
}

export async function answerSetting(
  control: PortControl,
  command: 'baud' | 'dataBits' | 'parity' | 'stopBits' | 'control',
  code: number,
): Promise<number> {
  if (command !== 'control') return apply(control, SETTINGS[command], code);
  const name = (['break', 'dtr', 'rts'] as const).find((one) => isAmong(code, CONTROL[one]));
  if (!name)
    return apply(control, SETTINGS[isAmong(code, inboundFlow) ? 'inboundFlow' : 'flow'], code);
  const { ask, on, off } = CONTROL[name];
  if (code !== ask) await control.setSwitch(name, code === on);
  return control.isOn(name) ? on : off;
}
