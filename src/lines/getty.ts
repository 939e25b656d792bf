// A line that a getty has handed over: its bytes travel on that getty's connection to the server.
import type { Duplex } from 'node:stream';
import type { LineOpener } from '../mux/line';
import { within } from '../os/pacing';
import { encodeCommand, encodeData, FrameDecoder } from '../wire/conserver/framing';
import { streamLine } from './socket';

// The getty first sends what was typed before, which takes time on a slow line.
const BREAK_PATIENCE_MS = 5000;
const LAST_OUTPUT_MS = 500;
// Input beyond this waits in the server, where a break can pass it, and not in the socket.
const MAX_UNCONFIRMED = 4096;

/** The frontend that took the connection has put the terminal's name on it. */
function terminalOf(stream: Duplex): string {
  return 'terminal' in stream ? String(stream.terminal) : 'a getty';
}

export const openGetty: LineOpener<'getty'> = async (_spec, { events, handedOver: stream }) => {
  if (!stream || stream.destroyed) throw new Error('waiting for a getty');
  const path = terminalOf(stream);
  const decoder = new FrameDecoder();
  const ended = new Promise((resolve) => stream.once('end', resolve).once('close', resolve));
  let breakSent: (() => void) | undefined;
  let unconfirmed = 0;
  const line = streamLine(stream, path, {
    ...events,
    drain: () => {},
    closed: () => events.closed(`the call on ${path} has ended`),
  });
  stream.on('data', (chunk: Buffer) => {
    for (const frame of decoder.push(chunk)) {
      if (Buffer.isBuffer(frame)) events.data(frame);
      else if (frame === 'break') breakSent?.();
      else if (frame === 'receipt') events.drain();
    }
  });
  stream.resume();
  return {
    ...line,
    details: { path },
    write(bytes) {
      stream.write(encodeData(bytes));
      unconfirmed += bytes.length;
      if (unconfirmed < MAX_UNCONFIRMED) return true;
      unconfirmed = 0;
      stream.write(encodeCommand('receipt'));
      return false;
    },
    async sendBreak() {
      const sent = new Promise((resolve) => (breakSent = () => resolve(true)));
      stream.write(encodeCommand('break'));
      if (!(await within(BREAK_PATIENCE_MS, sent, false)))
        throw new Error(`the getty on ${path} has not confirmed it`);
    },
    async close() {
      // The getty answers our end with its own, and keeps what it has not sent by then.
      stream.resume().end();
      await within(LAST_OUTPUT_MS, ended, undefined);
      stream.destroy();
    },
  };
};
