// comservd's `block` on a served port: output that no client is there to read waits for the next.
import type { NetworkEndpoint } from '../../config/console';
import type { Console } from '../../mux/console';
import { enrolLeaver, Parcels } from '../../os/parcels';
import type { EndpointClient } from './client';
import { KeptOutput } from './kept-output';

/** The position at which the next client starts, by the console's name. */
const NEXT_CLIENT = new Parcels<number>('next client');

export class Blocking {
  /** Where the next client starts, while output is kept for one. */
  keptOutput: KeptOutput | undefined;
  #wasOn = false;
  #closed = false;
  #withdraw: (() => void) | undefined;

  constructor(
    private readonly console: Console,
    private readonly endpoint: NetworkEndpoint,
    private readonly clients: ReadonlySet<EndpointClient>,
  ) {}

  /** To be called when a client comes, stops sending or goes, and when the config changes. */
  readonly update = (): void => {
    const isOn = this.console.spec.block;
    const wasSwitchedOff = this.#wasOn && !isOn;
    this.#wasOn = isOn;
    const isDeserted = [...this.clients].every(({ socket }) => socket.readableEnded);
    if (isOn && isDeserted && this.#isServedPort && !this.#closed) this.#keep();
    else this.#stopKeeping();
    if (wasSwitchedOff) for (const client of this.clients) client.releaseLine();
  };

  close(): void {
    this.#closed = true;
    this.#stopKeeping();
  }

  /** The port that comservd.conf gives a console comes before any that gettyplex.ini adds. */
  get #isServedPort(): boolean {
    const [first] = this.console.spec.endpoints;
    const { kind, port } = this.endpoint;
    return kind === 'tcp' && first?.kind === 'tcp' && first.port === port;
  }

  #keep(): void {
    const { console, clients } = this;
    const next = (this.keptOutput ??= new KeptOutput(
      console,
      clients,
      NEXT_CLIENT.take(console.name),
    ));
    this.#withdraw ??= enrolLeaver({ pack: () => [NEXT_CLIENT.pack(console.name, next.position)] });
    next.forgetDelivered();
  }

  #stopKeeping(): void {
    this.keptOutput?.close();
    this.#withdraw?.();
    this.keptOutput = this.#withdraw = undefined;
  }
}
