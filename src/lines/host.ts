// A line that is a port of a terminal server: raw TCP, telnet, or telnet with RFC 2217.
import type { Socket } from 'node:net';
import { formatAddress } from '../config/address';
import type { LineSpec } from '../config/console';
import type { Line, LineContext, LineOpener, LineResumer } from '../mux/line';
import { tuneTcp } from '../os/sockets';
import { dropWhenVanished } from '../os/dead-peers';
import { OPTION, TelnetOptions, type OptionStates } from '../wire/telnet/options';
import { decodeMessage } from '../wire/telnet/rfc2217';
import { BREAK, encodeCommand, encodeData, TelnetDecoder } from '../wire/telnet/stream';
import type { DecoderState } from '../wire/telnet/stream';
import { RemotePort, type RemoteState } from './remote-port';
import { dial, lineSocket, socketLine, type SocketState } from './socket';
import { pulseBreak } from './terminal';

type HostSpec = Extract<LineSpec, { kind: 'host' }>;

export interface HostState extends SocketState {
  readonly options?: OptionStates;
  readonly decoder?: DecoderState;
  readonly port?: RemoteState | undefined;
}

/** Gives the socket, made so that its bytes go to `onData`. */
type SocketSource = (onData: (bytes: Buffer) => void) => Promise<Socket>;

// A far end that keeps asking and never reads gets no more answers.
const MAX_UNSENT = 1024 * 1024;
const { binary, echo, suppressGoAhead, comPort } = OPTION;

async function connect(
  { host, port }: HostSpec,
  signal: AbortSignal,
  onData: (bytes: Buffer) => void,
): Promise<Socket> {
  const name = formatAddress({ host, port });
  const socket = await dial({ host, port }, name, onData, signal);
  // A call to a free port of this machine can be given that very port to call from.
  if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
    socket.destroy();
    throw new Error(`${name}: connection refused`);
  }
  tuneTcp(socket);
  return socket;
}

async function hostLine(
  spec: HostSpec,
  context: LineContext,
  source: SocketSource,
  known?: HostState,
): Promise<Line> {
  const { events } = context;
  const isRaw = spec.protocol === 'raw';
  const socket = await source(isRaw ? events.data : (bytes) => decoder.push(bytes));
  dropWhenVanished(socket);
  const name = formatAddress({ host: spec.host, port: spec.port });
  if (isRaw) return socketLine(socket, name, events);

  const controlsPort = spec.protocol === 'rfc2217';
  const line = socketLine(socket, name, events, () => ({
    options: options.states,
    decoder: decoder.state,
    port: port?.known,
  }));
  const send = (bytes: Buffer): void => {
    if (socket.writable && socket.writableLength < MAX_UNSENT) socket.write(bytes);
  };
  const both = [binary, suppressGoAhead, ...(controlsPort ? [comPort] : [])];
  const options = new TelnetOptions({ ours: both, theirs: [...both, echo] }, send, known?.options);
  const write = (bytes: Buffer): boolean => line.write(encodeData(bytes));
  const sendBreak = async (): Promise<void> => send(encodeCommand(BREAK));
  const port = controlsPort
    ? new RemotePort(
        spec.serial ?? {},
        { send, write, drain: events.drain, log: context.log },
        known?.port,
      )
    : undefined;

  const decoder = new TelnetDecoder(
    {
      data: events.data,
      command() {},
      negotiation(verb, option) {
        options.receive(verb, option);
        const state = options.state('ours', comPort);
        if (state !== 'asked') port?.negotiated(state === 'on');
      },
      subnegotiation(option, value) {
        const message = option === comPort && decodeMessage('server', value);
        if (message) port?.receive(message);
      },
      padsReturn: () => options.state('theirs', binary) !== 'on',
    },
    known?.decoder,
  );

  // Plain telnet only ever answers, since many terminal servers would pass a request on as data.
  if (!port) return { ...line, write, sendBreak };
  options.ask('ours', both);
  options.ask('theirs', [binary, suppressGoAhead]);
  return {
    ...line,
    port,
    write: (bytes) => port.write(bytes),
    sendBreak: async () =>
      (await port.agreed) ? pulseBreak((on) => port.setBreak(on)) : sendBreak(),
    close() {
      port.close();
      return line.close();
    },
  };
}

export const openHost: LineOpener<'host'> = (spec, context) =>
  hostLine(spec, context, (onData) => connect(spec, context.signal, onData));

export const resumeHost: LineResumer<'host', HostState> = (spec, context, state) =>
  hostLine(spec, context, async (onData) => lineSocket(state.fd, onData), state);
