// Every gettytab capability: the one table behind parsing, checking, help and the reference page.
import type { ChatStep } from './chat-script';

/** What each type of capability is decoded to. */
export interface ValueTypes {
  boolean: boolean;
  number: number;
  /** A name, path or format. Stray bytes are kept as `bytesToText` keeps them. */
  text: string;
  /** Sent to the line as it is. */
  bytes: Buffer;
  /** One byte. A control character that is switched off is 0, as Linux has it. */
  character: number;
  chat: readonly ChatStep[];
}

export type CapabilityType = keyof ValueTypes;
export type Value = ValueTypes[CapabilityType];

export interface Capability<
  Type extends CapabilityType = CapabilityType,
  Default = Value | undefined,
> {
  /** The two-letter name that the file uses. */
  readonly code: string;
  readonly type: Type;
  readonly default: Default;
  readonly meaning: string;
  readonly unit?: 'seconds' | 'bits';
  /** Both are accepted and do nothing. `check` warns of the unsupported only. */
  readonly status?: 'retired' | 'unsupported';
}

function ofType<Type extends CapabilityType>(type: Type) {
  return <Default extends ValueTypes[Type] | undefined>(
    code: string,
    fallback: Default,
    meaning: string,
    more: Pick<Capability, 'unit' | 'status'> = {},
  ): Capability<Type, Default> => ({ code, type, default: fallback, meaning, ...more });
}

const boolean = ofType('boolean');
const number = ofType('number');
const text = ofType('text');
const bytes = ofType('bytes');
const character = ofType('character');
const chat = ofType('chat');

const none = undefined;
const SECONDS = { unit: 'seconds' } as const;
const BITS = { unit: 'bits' } as const;
const RETIRED = { status: 'retired' } as const;
const UNSUPPORTED = { status: 'unsupported' } as const;

const control = (letter: string): number => letter.charCodeAt(0) ^ 0x40;

// prettier-ignore
export const CAPABILITIES = {
  // The line
  speed: number('sp', none, 'speed in baud, both ways; 0 or none keeps the speed the line has'),
  inputSpeed: number('is', none, 'input speed, overriding sp'),
  outputSpeed: number('os', none, 'output speed, overriding sp'),
  noParity: boolean('np', false, 'eight data bits and no parity; overrides ep, op and ap'),
  evenParity: boolean('ep', false, 'seven data bits and even parity'),
  oddParity: boolean('op', false, 'seven data bits and odd parity'),
  anyParity: boolean('ap', false, 'accept input of either parity'),
  guessParity: boolean('gp', false, 'with np: give login the parity that the name was typed with'),
  twoStopBits: boolean('sb', false, 'two stop bits'),
  keepControlModes: boolean('kc', false, 'keep the framing, flow control and carrier setting that the line has'),
  inputFlowControl: boolean('xo', false, 'send XOFF when input comes too fast (IXOFF)'),
  hardwareFlowControl: boolean('hw', false, 'RTS/CTS flow control'),
  carrierFlowControl: boolean('mb', false, 'flow control by the carrier signal', UNSUPPORTED),
  noCarrier: boolean('nc', false, 'the line has no carrier signal: do not wait for one (CLOCAL)'),
  keepCarrierMode: boolean('kd', false, 'heed carrier or not as the line already does (CLOCAL)'),
  noCarrierWait: boolean('nw', false, 'prompt without waiting for carrier; losing it still ends the login'),
  openDelay: number('od', 0, 'seconds to wait before the line is opened', SECONDS),
  spareHolders: boolean('nh', false, 'do not hang up programs that have the line open'),
  hangUpHolders: boolean('vh', false, 'hang them up even when the line is standard input'),
  noHangUp: boolean('hc', false, 'keep DTR up when the line is last closed'),
  nextClass: text('nx', none, 'class that a break moves on to'),
  autoBaud: boolean('ab', false, 'pick the class N-baud from how a carriage return arrives'),
  portSelector: boolean('ps', false, 'pick the class std.N from what a MICOM port selector sends'),

  // The terminal
  hasNewline: boolean('nl', false, 'the terminal has a newline key: do not translate CR and LF'),
  hasTabs: boolean('ht', false, 'the terminal has tab stops: do not expand tabs to spaces'),
  cbreak: boolean('rw', false, 'read the name in cbreak mode, not raw mode'),
  noEcho: boolean('ec', false, 'leave echo off for login'),
  noControlEcho: boolean('xc', false, 'do not echo control characters as ^X'),
  crtErase: boolean('ce', false, 'erase wipes the character off the screen'),
  crtKill: boolean('ck', false, 'kill wipes the line off the screen'),
  printerErase: boolean('pe', false, 'erase prints what it removes, for a printing terminal'),
  onlyStartResumes: boolean('dx', false, 'only the start character resumes stopped output'),
  detectCapitals: boolean('ud', false, 'take a name in capitals for a terminal that has no small letters'),
  askSize: boolean('ws', false, 'ask the terminal for its rows and columns'),
  moreModes: text('ms', none, "further modes in stty's words, such as -iexten; control modes hold from the start"),
  unbuffered: boolean('ub', false, 'write the banner and prompt a byte at a time'),

  // Exact modes. Phase 0 is the banner, 1 is reading the name, 2 is what login gets.
  controlFlags0: number('c0', none, 'c_cflag for the banner', BITS),
  inputFlags0: number('i0', none, 'c_iflag for the banner', BITS),
  localFlags0: number('l0', none, 'c_lflag for the banner', BITS),
  outputFlags0: number('o0', none, 'c_oflag for the banner', BITS),
  controlFlags1: number('c1', none, 'c_cflag for reading the name', BITS),
  inputFlags1: number('i1', none, 'c_iflag for reading the name', BITS),
  localFlags1: number('l1', none, 'c_lflag for reading the name', BITS),
  outputFlags1: number('o1', none, 'c_oflag for reading the name', BITS),
  controlFlags2: number('c2', none, 'c_cflag for login', BITS),
  inputFlags2: number('i2', none, 'c_iflag for login', BITS),
  localFlags2: number('l2', none, 'c_lflag for login', BITS),
  outputFlags2: number('o2', none, 'c_oflag for login', BITS),
  nativeFlags: boolean('nt', false, "c0 to o2 hold this kernel's numbers, not BSD's"),
  sgttyFlags0: number('f0', none, '4.3BSD sgtty flags for the banner', BITS),
  sgttyFlags1: number('f1', none, '4.3BSD sgtty flags for reading the name', BITS),
  sgttyFlags2: number('f2', none, '4.3BSD sgtty flags for login', BITS),

  // Control characters
  eraseCharacter: character('er', control('?'), 'erases a character'),
  killCharacter: character('kl', control('U'), 'erases the line'),
  wordEraseCharacter: character('we', control('W'), 'erases a word'),
  reprintCharacter: character('rp', control('R'), 'shows the line again'),
  literalNextCharacter: character('ln', control('V'), 'takes the next character literally'),
  interruptCharacter: character('in', control('C'), 'sends SIGINT'),
  quitCharacter: character('qu', control('\\'), 'sends SIGQUIT'),
  suspendCharacter: character('su', control('Z'), 'sends SIGTSTP'),
  endOfFileCharacter: character('et', control('D'), 'ends the input'),
  endOfLineCharacter: character('bk', 0, 'ends a line, besides newline'),
  secondEndOfLineCharacter: character('b2', 0, 'ends a line, besides newline and bk'),
  startCharacter: character('xn', control('Q'), 'resumes output'),
  stopCharacter: character('xf', control('S'), 'stops output'),
  discardCharacter: character('fl', control('O'), 'discards output'),
  moreEraseKeys: bytes('xe', none, 'further keys that erase a character of the name'),
  moreKillKeys: bytes('xk', none, 'further keys that erase the name'),
  learnKeys: boolean('ek', false, 'give login the erase and kill keys that were used at the prompt'),
  endOfFileQuits: boolean('eq', false, 'the end-of-file key at the prompt ends getty'),
  delayedSuspendCharacter: character('ds', control('Y'), 'sends SIGTSTP when read', UNSUPPORTED),
  statusCharacter: character('st', control('T'), 'asks for a status line', UNSUPPORTED),

  // The modem
  initChat: chat('ic', none, 'chat script that sets the modem up'),
  answerChat: chat('ac', none, 'chat script that answers a call'),
  chatTimeout: number('ct', 10, 'seconds allowed for each step of a chat script', SECONDS),
  chatDebug: number('dc', 0, 'what to log of a chat, summed: 1 input, 2 sends, 4 expects, 8 outcome'),
  ringTimeout: number('rt', none, 'seconds to wait for a call before exiting', SECONDS),
  rings: number('rn', 1, 'times that the first word of ac must come before the call is answered'),
  shareModem: boolean('ul', false, 'let others dial out while no call is on, by UUCP locks'),
  waitForReturn: boolean('wr', false, 'wait for a CR or LF before the first banner'),
  extractSpeed: boolean('es', false, "change to the speed in the modem's CONNECT message"),
  delay: number('de', 0, 'seconds to wait, dropping input, before the first banner', SECONDS),

  // The banner and the prompt
  clearScreen: bytes('cl', none, 'clears the screen; may start with milliseconds of padding'),
  clearFirst: bytes('cf', none, 'clears the screen, but only before the issue is shown'),
  clearByTerminalType: boolean('cs', false, 'clear the screen as the terminal type requires'),
  padCharacter: character('pc', 0, 'sent as padding after cl'),
  issueFile: text('if', none, 'file shown before the first banner; "system" finds and shows the issue as agetty does'),
  issueList: text('il', none, 'files and folders, with colons between, to show as agetty does in place of if'),
  bannerCommand: text('iM', none, 'shell command whose output comes before the banner'),
  banner: bytes('im', none, 'banner shown before the prompt'),
  pause: bytes('lp', none, 'shown after the banner; then any key brings the prompt'),
  keyboardHints: boolean('kh', false, 'on a virtual console, say if Caps, Num or Scroll Lock is on'),
  prompt: bytes('lm', Buffer.from('login: '), 'prompt for the name'),
  notice: bytes('nb', none, 'shown in place of the prompt, with al or nn'),
  newlineAfterPrompt: boolean('co', false, 'start a new line after the prompt'),
  hostname: text('hn', none, "host name for %h, in place of the machine's"),
  fullHostname: boolean('hf', false, 'give %h its domain, from /etc/hosts'),
  hostnameEdit: text('he', none, 'edits %h: @ keeps a character, # drops one; or a (regex)'),
  dateFormat: text('df', '%+', 'strftime format for %d'),
  locale: text('Lo', 'C', 'locale for %d'),
  promptFlush: number('pf', 0, 'seconds after the first prompt during which input is dropped', SECONDS),
  ignoreGarbage: boolean('ig', false, 'drop spaces and non-ASCII characters from the name'),
  timeout: number('to', 0, 'seconds allowed for giving a name; 0 is no limit', SECONDS),

  // The hand-over
  loginProgram: text('lo', '/usr/bin/login', 'program that gets the line and the name'),
  loginArguments: text('la', none, 'its arguments, in place of "-p -- NAME"; %u is the name'),
  rootFolder: text('rd', none, 'root directory for it (chroot)'),
  workingFolder: text('wd', none, 'working directory for it'),
  niceness: text('ni', none, 'added to its niceness: -20 to 19'),
  utmpHost: text('uh', none, "host to name in the line's utmp record"),
  autoLogin: text('al', none, 'user to log in with no prompt and no password'),
  noName: boolean('nn', false, 'ask for no name: leave that to the login program'),
  terminalType: text('tt', none, 'TERM for the login program'),
  environment: text('ev', none, 'more of its environment: NAME=value,NAME=value'),
  pppProgram: text('pp', none, 'program that gets the line when the caller speaks PPP'),
  pppAlways: boolean('pl', false, 'run pp at once, without waiting for a PPP frame'),
  multiplex: text('mx', none, 'hand the line to the console server, as the console of this name'),
  multiplexAttach: text('ma', none, 'ask for a password, then attach the caller to this console; * offers a list'),

  // Left over from printing terminals
  backspaceDelay: number('bd', none, 'delay after a backspace', RETIRED),
  returnDelay: number('cd', none, 'delay after a carriage return', RETIRED),
  verticalDelay: number('fd', none, 'delay after vertical motion', RETIRED),
  formFeedDelay: number('ff', none, 'delay after a form feed', RETIRED),
  newlineDelay: number('nd', none, 'delay after a newline', RETIRED),
  tabDelay: number('td', none, 'delay after a tab', RETIRED),
  crtBackspace: boolean('cb', false, 'the terminal can backspace', RETIRED),
  hasLowerCase: boolean('lc', false, 'the terminal has small letters', RETIRED),
  upperCaseOnly: boolean('uc', false, 'the terminal has capitals only', RETIRED),
};

/** The value of `if` that stands for /etc/issue and the other places where Linux keeps one. */
export const SYSTEM_ISSUE = 'system';

/** `tc` is no setting of a class, so it stands apart from the table. */
export const CONTINUATION = text(
  'tc',
  none,
  'takes in the named entry here; what comes first wins',
);

export type Property = keyof typeof CAPABILITIES;

/** A value for every capability; `undefined` only where the table has no default. */
export type Values = {
  readonly [P in Property]:
    ValueTypes[(typeof CAPABILITIES)[P]['type']] | (typeof CAPABILITIES)[P]['default'];
};

/** In the table's order. */
export const PROPERTIES = Object.keys(CAPABILITIES) as readonly Property[];

const BY_CODE = new Map(PROPERTIES.map((property) => [CAPABILITIES[property].code, property]));

export function propertyOf(code: string): Property | undefined {
  return BY_CODE.get(code);
}

/** The capability with this two-letter name, `tc` included. */
export function capabilityOf(code: string): Capability | undefined {
  const property = BY_CODE.get(code);
  if (property) return CAPABILITIES[property];
  return code === CONTINUATION.code ? CONTINUATION : undefined;
}
