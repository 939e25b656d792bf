// A Hayes modem on a pty, and the caller at the far end of its telephone line.
import { closeSync, openSync } from 'node:fs';
import { ioctl } from '../../src/os/libc';
import { TTY_OPEN_FLAGS } from '../../src/os/pty';
import { CFLAG } from '../../src/os/termios-flags';
import { defer, until } from './harness';
import { fakeDevice } from './line';
import { Transcript } from './peers';

const TIOCVHANGUP = 0x5437;
const RING_INTERVAL_MS = 150;

/**
 * The product opens `path`. `commands` is a transcript of the AT commands, one to a line.
 * `reply(command)` may give another result code than OK, or '' for silence.
 *
 * A pty has no carrier, so losing it is played by doing what the kernel then does: it hangs the line
 * up unless CLOCAL is set. That takes root. DTR cannot be seen, so after the product has ended a
 * call, call the caller's `hangUp` too.
 */
export function hayesModem({ reply } = {}) {
  const device = fakeDevice();
  const commands = new Transcript();
  let echo = true;
  let typed = '';
  let seen = 0;
  let call;

  const result = (code) => code && device.send(`\r\n${code}\r\n`);

  function execute(command) {
    commands.add(Buffer.from(`${command}\n`));
    if (/^AT(Z|&F)/.test(command)) echo = true;
    if (/^AT[^&]*E0/.test(command)) echo = false;
    if (command !== 'ATA') result(reply?.(command) ?? 'OK');
    else if (call?.state === 'ringing') call.pickUp();
    else result('NO CARRIER');
  }

  device.on('change', () => {
    const text = device.text.slice(seen);
    seen = device.text.length;
    if (call?.state === 'connected') return call.caller.add(Buffer.from(text, 'latin1'));
    for (const character of text) {
      // With no getty on it the pty echoes, and echoing that back would never end.
      if (echo && /AT/.test(typed + character))
        device.send(typed.includes('AT') ? character : 'AT');
      typed += character;
      if (character !== '\r') continue;
      const command = /AT.*/.exec(typed)?.[0];
      typed = '';
      if (command) execute(command);
    }
  });

  function dropCarrier() {
    if (device.modes().cflag & CFLAG.CLOCAL) return;
    const fd = openSync(device.path, TTY_OPEN_FLAGS);
    ioctl('TIOCVHANGUP', fd, TIOCVHANGUP);
    closeSync(fd);
  }

  /**
   * Rings until it is answered, and gives the caller at once: a transcript with `send`, `hangUp`
   * and `answered()`. With `connect: false` the handshake after ATA never ends.
   */
  function dial({ connect = true } = {}) {
    if (call) throw new Error('the line is busy');
    const ringing = setInterval(result, RING_INTERVAL_MS, 'RING');
    defer(() => clearInterval(ringing));
    const own = {
      state: 'ringing',
      pickUp() {
        clearInterval(ringing);
        own.state = connect ? 'connected' : 'handshake';
        if (connect) result('CONNECT 33600/V42BIS');
      },
      caller: Object.assign(new Transcript(), {
        answered: () => until(() => own.state !== 'ringing'),
        send: (data) => own.state === 'connected' && device.send(data),
        hangUp() {
          if (call !== own) return;
          clearInterval(ringing);
          call = undefined;
          if (own.state === 'connected') dropCarrier();
          if (own.state !== 'ringing') result('NO CARRIER');
          own.state = 'over';
          own.caller.end();
        },
      }),
    };
    call = own;
    result('RING');
    return own.caller;
  }

  return { path: device.path, device, commands, dial };
}

/** The gettytab fields that drive it. */
export const HAYES = String.raw`ic="" ATE0Q0V1\r OK\r ATS0=0\r OK\r:ac=RING\r ATA\r CONNECT:ct#30`;
