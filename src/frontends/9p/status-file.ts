// An open stat file: the line's settings and modem lines, as of the last read from its start.
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import type { Caller } from '../../access/caller';
import type { Range } from '../../wire/9p/messages';
import type { PendingRequest, OpenFile } from './pending-request';
import type { Gate } from './gate';
import { formatStatus } from './uart';

function describe({ line, downReason, name }: Console): string {
  if (!line?.port) return `down: ${downReason ?? 'being opened'}\n`;
  try {
    return formatStatus(line.port.settings(), line.port.modemLines(), line.details.path ?? name);
  } catch (error) {
    return `down: ${describeSystemError(error)}\n`;
  }
}

export class StatusFile implements OpenFile {
  #text: Buffer | undefined;

  constructor(
    private readonly console: Console,
    private readonly caller: Caller,
    private readonly gate: Gate,
  ) {}

  read({ offset, count }: Range, pending: PendingRequest): void {
    this.gate.require('watch', this.caller, this.console);
    if (offset === 0 || !this.#text) this.#text = Buffer.from(describe(this.console));
    pending.answer({ type: 'data', pieces: [this.#text.subarray(offset, offset + count)] });
  }
}
