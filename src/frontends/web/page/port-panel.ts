// A serial port's settings, modem lines and error counts. Only the writer can change them.
import { FLOWS, USUAL_SPEEDS, type PortRequest, type PortStatus } from '../../../config/port';
import { byId, make, onClick, part, setText } from './dom';
import { placeUnder } from './menus';
import { call } from './requests';

const POLL_MS = 500;
const FRAMINGS = ['8N1', '8E1', '8O1', '8N2', '7E1', '7O1', '7E2', '7N2'];
const OUTPUTS = ['dtr', 'rts'] as const;
const INPUTS = ['cts', 'dsr', 'dcd', 'ring'] as const;
const ERRORS = [
  ['framing', 'Framing'],
  ['parity', 'Parity'],
  ['overrun', 'Overrun'],
  ['bufferOverrun', 'Buffer'],
  ['breaks', 'Breaks'],
] as const;

export class PortPanel {
  readonly #baud = byId('port-baud', HTMLInputElement);
  readonly #framing = byId('port-framing', HTMLInputElement);
  readonly #flow = byId('port-flow', HTMLSelectElement);
  #status: PortStatus | null = null;
  #timer: number | undefined;

  constructor(
    private readonly path: string,
    private readonly send: (request: PortRequest) => void,
  ) {
    part('port-speeds').append(...USUAL_SPEEDS.map((speed) => new Option(String(speed))));
    part('port-framings').append(...FRAMINGS.map((framing) => new Option(framing)));
    placeUnder(part('port'), part('port-open'));
    part('port').addEventListener('toggle', () => void this.#poll());
    part('port-form').addEventListener('submit', (event) => {
      event.preventDefault();
      const flow = FLOWS.find((known) => known === this.#flow.value);
      const framing = this.#framing.value.toUpperCase();
      this.#ask({ action: 'set', baud: Number(this.#baud.value), framing, flow });
    });
    for (const signal of OUTPUTS) {
      onClick(part(`port-${signal}`), () =>
        this.#ask({ action: 'set', [signal]: !this.#status?.signals?.[signal] }),
      );
      onClick(part(`port-pulse-${signal}`), () => this.#ask({ action: 'pulse', signal }));
    }
    onClick(part('port-guess'), () => this.#ask({ action: 'guess' }, 'Trying the usual speeds…'));
    onClick(part('port-reset'), () => this.#ask({ action: 'reset' }));
  }

  set writable(writable: boolean) {
    byId('port-controls', HTMLFieldSetElement).disabled = !writable;
    part('port-locked').hidden = writable;
  }

  /** The server's answer to a request. */
  answered(text: string): void {
    setText(part('port-outcome'), text);
    void this.#poll();
  }

  show(status: PortStatus | null): void {
    const before = this.#status;
    this.#status = status;
    part('port-open').hidden = !status;
    part('held').hidden = !status?.held;
    if (!status) return void part('port').togglePopover(false);
    const { baud, framing, flow, signals, errors } = status;
    setText(part('port-summary'), `${baud} ${framing}`);
    if (baud !== before?.baud) this.#baud.value = String(baud);
    if (framing !== before?.framing) this.#framing.value = framing;
    if (flow !== before?.flow) this.#flow.value = flow;
    for (const signal of OUTPUTS)
      part(`port-${signal}`).ariaPressed = String(signals?.[signal] ?? false);
    const lamps = INPUTS.map((signal) => {
      const state = signals?.[signal] ? 'on' : 'off';
      return make('li', `lamp ${state}`, signal.toUpperCase(), make('small', '', ` ${state}`));
    });
    part('port-inputs').replaceChildren(...lamps);
    part('port-lines').hidden = !signals;
    part('port-no-lines').hidden = signals !== null;
    const counts = errors ? ERRORS.map(([key, name]) => ({ name, count: errors[key] })) : [];
    part('port-errors').replaceChildren(
      ...counts.map(({ name, count }) =>
        make('div', count > 0 ? 'some' : '', make('dt', '', name), make('dd', '', String(count))),
      ),
    );
  }

  #ask(request: PortRequest, meanwhile = ''): void {
    setText(part('port-outcome'), meanwhile);
    this.send(request);
  }

  /** Modem lines and counts announce no change. */
  async #poll(): Promise<void> {
    const answer = await call<{ port: PortStatus | null }>('GET', this.path);
    if (answer.ok) this.show(answer.value.port);
    clearTimeout(this.#timer);
    if (part('port').matches(':popover-open'))
      this.#timer = setTimeout(() => void this.#poll(), POLL_MS);
  }
}
