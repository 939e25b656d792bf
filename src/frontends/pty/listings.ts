// The replies to comservd's commands that only ask.
import { formatAddress } from '../../config/address';
import type { ComservdConfig } from '../../config/comservd';
import { COMSERVD_COMMANDS, type ComservdRequest } from '../../config/comservd/commands';
import { PARAMETERS } from '../../config/comservd/set';
import { OPTION_NAMES, DEVICE_OPTIONS, portsOf } from '../../config/comservd/state';
import type { Options, ComservdPort } from '../../config/comservd/state';
import { VERSION } from '../../config/version';
import type { Consoles } from '../../mux/consoles';
import type { EndpointStatus } from '../endpoints';

export interface ComservdView {
  readonly config: ComservdConfig;
  readonly consoles: Consoles;
  readonly endpoints: readonly EndpointStatus[];
}

const ID_WIDTH = 15;
const SIGNATURE = `gettyplex ${VERSION}`;

function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach(({ length }, at) => (widths[at] = Math.max(widths[at] ?? 0, length)));
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

const spell = (options: Options): string =>
  OPTION_NAMES.map((name) => (options[name] ? name : `no${name}`)).join(',');

const hostOf = (port: ComservdPort): string => (port.kind === 'add' ? port.host : 'localhost');

function lineState({ consoles }: ComservdView, { id }: ComservdPort): string {
  const console = consoles.find(id);
  if (console?.spec.format !== 'comservd') return 'not served: another console has this name';
  const { status, downReason } = console;
  return status === 'down' ? `down: ${downReason}` : status === 'init' ? 'opening' : 'up';
}

/** Gives the state of each port's local and remote side, as comservd counts them. */
function sidesIn(view: ComservdView): (port: ComservdPort) => { local: string; remote: string } {
  // The first of a console's endpoints of that kind is the one from comservd.conf.
  const states = new Map(
    view.endpoints.toReversed().map((one) => [`${one.kind} ${one.name}`, one.status]),
  );
  return (port) => {
    const line = lineState(view, port);
    const endpoint = states.get(`${port.kind === 'add' ? 'pty' : 'tcp'} ${port.id}`) ?? 'none';
    return port.kind === 'add'
      ? { local: endpoint, remote: line }
      : { local: line, remote: endpoint };
  };
}

function globals({ config }: ComservdView): string[][] {
  return [
    ['devdir', config.devdir],
    ['logdir', config.logdir],
    ['options', spell(config.defaults)],
    ['verbose', String(config.verbose)],
  ];
}

function show(view: ComservdView, id: string): string[] {
  const device = view.config.devices.get(id.toLowerCase());
  if (!device || device.id !== id) return columns(globals(view));
  const head = [
    ['id', device.id],
    ['device', device.path],
  ];
  if (device.kind === 'ctl') return columns([...head, ['use', 'control device']]);
  const { local, remote } = sidesIn(view)(device);
  const console = view.consoles.find(id);
  const [inputBytes, outputBytes] = [console?.stats.inputBytes ?? 0, console?.stream.length ?? 0];
  const isLocalLine = device.kind === 'serve';
  return columns([
    ...head,
    ['host', hostOf(device)],
    ['serial port', device.hardwarePort],
    ['TCP port', String(device.tcpPort)],
    ['log', device.log ?? 'N/A'],
    ['options', spell(device.options)],
    ['local', local],
    ['remote', remote],
    ['bytes from local', String(isLocalLine ? outputBytes : inputBytes)],
    ['bytes from remote', String(isLocalLine ? inputBytes : outputBytes)],
  ]);
}

function list({ config }: ComservdView): string[] {
  return [...config.devices.values()].map((device) => {
    const log = device.kind === 'ctl' ? undefined : device.log;
    return `${device.id.padEnd(ID_WIDTH)} ${device.path} ${log ?? '<no-log>'}`;
  });
}

function status(view: ComservdView): string[] {
  const sides = sidesIn(view);
  const rows = portsOf(view.config).map((port) => {
    const { local, remote } = sides(port);
    return [port.id, hostOf(port), port.hardwarePort, `${port.tcpPort}`, port.path, local, remote];
  });
  const titles = ['ID', 'HOST', 'SERIAL', 'TCP', 'DEVICE', 'LOCAL', 'REMOTE'];
  return [SIGNATURE, ...columns(globals(view)), '', ...columns([titles, ...rows])];
}

function endpoints(view: ComservdView): string[] {
  const { devices } = view.config;
  const order = new Map([...devices.values()].map(({ id }, at) => [id, at]));
  const lines = portsOf(view.config).map((port) =>
    port.kind === 'add'
      ? [
          port.id,
          '(R)',
          formatAddress({ host: port.host, port: port.tcpPort }),
          lineState(view, port),
        ]
      : [port.id, '(L)', port.path, lineState(view, port)],
  );
  const ways = view.endpoints
    .filter(({ name }) => order.has(name))
    .flatMap(({ name, kind, where, status }) => {
      if (kind === 'pty' || kind === 'control') return [[name, '(L)', where, status]];
      const clients = (view.consoles.find(name)?.attachments ?? [])
        .filter(({ caller }) => caller.proof === 'endpoint' && caller.user === kind)
        .map(({ caller }) => [name, '(R)', caller.address ?? caller.host, 'connected']);
      return [[name, '(LISTEN)', where, status], ...clients];
    });
  const rank = ([id = '']: string[]): number => order.get(id) ?? 0;
  return columns([...lines, ...ways].sort((a, b) => rank(a) - rank(b)));
}

function help(): string[] {
  const commands = Object.entries(COMSERVD_COMMANDS).flatMap(([name, command]) => {
    const usage = `${name} ${command.arguments}`;
    return usage.length < 20
      ? [usage.padEnd(20) + command.meaning]
      : [usage, ' '.repeat(20) + command.meaning];
  });
  const parameters = Object.entries(PARAMETERS).map(([name, { argument, meaning }]) => [
    `  ${name} = ${argument}`,
    meaning,
  ]);
  const options = OPTION_NAMES.map((name) => [`  [no]${name}`, DEVICE_OPTIONS[name].meaning]);
  return [
    ...commands,
    '',
    'LOGSPEC is log, nolog or a file name. Parameters:',
    ...columns(parameters),
    'Options:',
    ...columns(options),
  ];
}

const LISTINGS = { list, status, endpoints, help, version: () => [SIGNATURE] };

export function listing(
  request: Extract<ComservdRequest, { is: 'show' | keyof typeof LISTINGS }>,
  view: ComservdView,
): string[] {
  return request.is === 'show' ? show(view, request.id) : LISTINGS[request.is](view);
}
