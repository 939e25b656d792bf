// `gettyplex share`: from a cable to a shared console, with no file and no root.
import { closeSync, existsSync, openSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_SOCKET, parseAddress, type Address } from '../../config/address';
import type { NetworkEndpoint } from '../../config/console';
import { describeWriteError, InputError } from '../../config/diagnostic';
import { parseDelay, parseEndpoint, parseUsers } from '../../config/ini/values';
import { DEFAULT_BAUD, parseBaud, parseFlow, parseFraming } from '../../config/serial';
import { listUsbPorts, usbName } from '../../os/serial-ports';
import { EXIT_CANNOT_CREATE, usageError } from '../exit';
import { flagParser, newProgram } from '../program';
import { chooseDevice } from '../share/choose';
import { iniOf, type SharedLine, type Sharing } from '../share/config';
import { share, type ShareOptions } from '../share/run';

interface Flags extends Omit<Sharing, 'lines'> {
  readonly attach: boolean;
  readonly printConfig?: true;
}

const LAST_PORT = 65535;

function users(text: string, earlier: readonly string[] = []): string[] {
  const rules = flagParser(parseUsers)(text);
  if (rules.length === 0) throw usageError('--rw and --ro need a user, @group or *');
  return [...earlier, ...rules.map(({ name, allow }) => (allow ? name : `!${name}`))];
}

const endpoint = (kind: NetworkEndpoint['kind']): ((text: string) => NetworkEndpoint) =>
  flagParser((text) => parseEndpoint(kind, text));

function httpAddress(text: string): Address {
  const address = parseAddress(text);
  return 'path' in address ? { path: resolve(address.path) } : address;
}

// prettier-ignore
export function shareProgram(name: string): Command {
  const path = (text: string): string => resolve(text);
  return newProgram(name, 'Attach to a serial port, and share it through a private server.')
    .argument('[DEVICE...]', 'a path, a name under /dev, or usb:SERIAL; without one, the ports are offered')
    .optionsGroup('The port:')
    .option('-b, --baud <speed>', `bits per second (default: ${DEFAULT_BAUD})`, flagParser(parseBaud))
    .option('--framing <8N1>', 'data bits, parity and stop bits (default: 8N1)', flagParser((text) => parseFraming(text) && text))
    .option('--flow <kind>', 'none (the default), rtscts or xonxoff', flagParser(parseFlow))
    .option('--char-delay <ms>', 'pause after each byte of input', flagParser(parseDelay))
    .option('--line-delay <ms>', 'pause after each line of input', flagParser(parseDelay))
    .optionsGroup('Who else gets in:')
    .option('--rw <users>', 'users of this machine who may type: NAME, @GROUP or *, with commas between', users)
    .option('--ro <users>', 'those who may watch', users)
    .option('--tcp <address>', 'serve raw TCP on [HOST:]PORT, with no password', endpoint('tcp'))
    .option('--rfc2217 <address>', 'the same with port control, for pyserial and the like', endpoint('rfc2217'))
    .option('--http <address>', 'serve the browser console here, not on a free port of loopback', flagParser(httpAddress))
    .optionsGroup('Options:')
    .option('--log <file>', "log the output; & is the console's name", path)
    .option('--history <dir>', 'keep the output with its times, for "gettyplex log"', path)
    .option('--socket <path>', 'the Unix socket for clients, instead of one in a temporary folder', path)
    .option('--no-attach', 'only serve, until Ctrl-C')
    .option('--print-config', 'print the gettyplex.ini that makes the same thing permanent, and exit')
    .addHelpText('after', '\nA PORT alone is on loopback, and each further device gets the next port.\nWhile attached, Ctrl-E c ? lists the commands and Ctrl-E c . stops sharing.');
}

function lineOf(given: string): SharedLine {
  if (/^usb:@?\*?$/.test(given))
    throw usageError(`"${given}" needs a serial number: "gettyplex ports" lists them`);
  const isUnderDev = !given.includes('/') && !existsSync(given);
  if (isUnderDev && /^\d+$|^[5-8][neoms][12]$/i.test(given))
    throw usageError(
      `"${given}" is no device: write --${/\D/.test(given) ? 'framing' : 'baud'} ${given}`,
    );
  const source = given.startsWith('usb:') ? given : resolve(isUnderDev ? '/dev' : '', given);
  return { name: basename(source).replace(/[^\p{L}\p{N}_.:+-]|^-/gu, '_'), kind: 'device', source };
}

async function devicesOf(program: Command): Promise<Sharing> {
  const devices = program.args.length > 0 ? program.args : [await chooseDevice(program.name())];
  return { lines: devices.map(lineOf), baud: DEFAULT_BAUD, framing: '8N1', flow: 'none' };
}

function checkTogether({ lines, log, tcp, rfc2217 }: Sharing): void {
  const names = lines.map(({ name }) => name.toLowerCase());
  const twin = lines.find(({ name }, index) => names.indexOf(name.toLowerCase()) < index);
  if (twin) throw usageError(`two devices would be called "${twin.name}": give one through a link`);
  if (lines.length > 1 && log?.includes('&') === false)
    throw usageError(`each device needs a log of its own: write --log '${log}.&'`);
  if ([tcp, rfc2217].some((one) => one && one.port + lines.length - 1 > LAST_PORT))
    throw usageError('each device gets the next port: start with a lower one');
}

/** The server would only go on trying, while the user thinks that all is logged. */
function checkLogs({ lines, log }: Sharing): void {
  for (const path of log === undefined ? [] : lines.map(({ name }) => log.split('&').join(name))) {
    try {
      if (!existsSync(path) || statSync(path).isFile() || statSync(path).isDirectory())
        closeSync(openSync(path, 'a', 0o644));
    } catch (error) {
      const message = `cannot write the log ${path}: ${describeWriteError(path, error)}`;
      throw new InputError(message, { exitCode: EXIT_CANNOT_CREATE });
    }
  }
}

/** ttyUSB0 may be another adapter after a reboot, and the server will run as another user. */
async function permanent(sharing: Sharing): Promise<Sharing> {
  const ports = await listUsbPorts(true);
  const lines = sharing.lines.map((line) => {
    const port = ports.find(({ path }) => path === line.source);
    return { ...line, source: (port && usbName(ports, port)) ?? line.source };
  });
  const rw = [process.env.SUDO_USER ?? userInfo().username, ...(sharing.rw ?? [])];
  return { ...sharing, lines, rw: [...new Set(rw)], socket: sharing.socket ?? DEFAULT_SOCKET };
}

/** What to share, and how, when no device is named. */
export interface Fallback extends Omit<ShareOptions, 'attaches'> {
  readonly sharing: Sharing;
}

export async function run(args: string[], name: string, fallback?: Fallback): Promise<number> {
  const program = shareProgram(name).parse(args, { from: 'user' });
  const { attach, printConfig, ...flags } = program.opts<Flags>();
  const standIn = program.args.length === 0 ? fallback : undefined;
  const sharing = { ...(standIn?.sharing ?? (await devicesOf(program))), ...flags };
  checkTogether(sharing);
  if (printConfig) {
    process.stdout.write(iniOf(await permanent(sharing)));
    return 0;
  }
  checkLogs(sharing);
  return share(sharing, { ...standIn, attaches: attach });
}
