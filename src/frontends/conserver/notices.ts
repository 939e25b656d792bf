// What an attached client is told without having asked.
import { formatExit } from '../../mux/commands';
import { who } from '../../access/caller';
import type { Eviction, Notice } from '../../mux/viewer';
import { oneLine } from './status';

/** Empty for news that this protocol has no place for. */
export function describeNotice(notice: Notice): string | Buffer {
  switch (notice.type) {
    case 'up':
      return '[-- console is up --]\r\n';
    case 'down':
      return notice.by
        ? `[line down by ${who(notice.by)}]\r\n`
        : `[-- console is down: ${notice.reason} --]\r\n`;
    case 'reset':
      return '[-- Conserver reconfigured - console reset --]\r\n';
    case 'dropped':
      return `\r\n[-- ${notice.bytes} bytes lost: this connection fell behind --]\r\n`;
    case 'input dropped':
      return notice.refused
        ? ''
        : `[-- ${notice.bytes} bytes of your input dropped: ${notice.reason} --]\r\n`;
    case 'message':
      return `[${who(notice.from)}: ${notice.text}]\r\n`;
    case 'break':
      return `[break sent by ${who(notice.by)}]\r\n`;
    case 'port':
      return `[${who(notice.by)} ${notice.text}]\r\n`;
    case 'held':
      return '[-- input is held by flow control: the device has not said that it may go on --]\r\n';
    case 'unheard':
      return `[-- what ${who(notice.caller)} sends is dropped while you have the seat --]\r\n`;
    case 'idle':
      return '[-- idle timeout --]\r\n';
    case 'task started': {
      const { description, command } = notice.task;
      return `[task \`${oneLine(description || command.text)}' started by ${who(notice.by)}]\r\n`;
    }
    case 'task output':
      // It comes from a pipe, and goes to a raw terminal.
      return Buffer.from(notice.bytes.toString('latin1').replace(/\r?\n/g, '\r\n'), 'latin1');
    case 'task ended':
      return `[task terminated: ${formatExit(notice.exit)}]\r\n`;
    case 'seated':
      return '\r\n[attached]\r\n';
    case 'bumped':
      return `\r\n[forced to \`spy' mode by ${who(notice.by)}]\r\n`;
    case 'right changed':
      return `[Conserver reconfigured - r/w access ${notice.right === 'write' ? 'granted' : 'removed'}]\r\n`;
    case 'joined':
    case 'left':
      return '';
  }
}

export function describeEviction(eviction: Eviction): string {
  switch (eviction.cause) {
    case 'removed':
      return '[-- Conserver reconfigured - console has been (re)moved --]';
    case 'denied':
      return '[Conserver reconfigured - access denied]';
    case 'shutdown':
      return '[-- Console server shutting down --]';
    case 'admin':
      return `[-- Disconnected by admin \`${who(eviction.by)}' --]`;
  }
}
