// Runs a script against consoles, side by side, and says how each run ended.
import { attachTo } from './client';
import { ClientError, type FailureReason } from './failure';
import type { OutputPlace } from './feed';
import type { HandshakeOptions } from './handshake';
import type { Masters } from './masters';
import { ScriptRun, type Script } from './script-run';

export interface ScriptOptions
  extends Script, Pick<HandshakeOptions, 'mode' | 'mustBeUp' | 'follow'> {
  onOutput(name: string, data: Buffer): void;
  /** Output is missing, and this says why. */
  onGap(name: string, text: string): void;
}

export interface ScriptResult {
  readonly console: string;
  readonly result: 'ok' | FailureReason;
  /** Empty for `ok`. */
  readonly message: string;
  /** Empty for `ok`. */
  readonly lastLines: readonly string[];
  /** Where the last match ended, if the server counts. */
  readonly place?: OutputPlace;
}

// Servers limit the connections that have not logged in yet.
const MAX_ATTACHING = 8;

export function failedResult(name: string, error: unknown): ScriptResult {
  if (!(error instanceof ClientError)) throw error;
  const { reason, message, lastLines = [] } = error;
  return { console: name, result: reason, message, lastLines };
}

async function converse(run: ScriptRun, options: ScriptOptions): Promise<ScriptResult> {
  const { name, attachment } = run;
  attachment.on('data', (data: Buffer) => options.onOutput(name, data));
  // A write that fails says so itself.
  attachment.on('error', () => {});
  attachment.on('gap', (text: string) => options.onGap(name, text));
  try {
    const result = await run.toEnd(options.mode !== 'spy').then(
      (): ScriptResult => ({ console: name, result: 'ok', message: '', lastLines: [] }),
      (error: unknown) => failedResult(name, error),
    );
    const { position, epoch } = attachment;
    return {
      ...result,
      place: position === undefined ? undefined : { position, epoch: epoch ?? '' },
    };
  } finally {
    attachment.destroy();
  }
}

/** The results are in the order of the names. */
export function runScript(
  masters: Masters,
  names: readonly string[],
  options: ScriptOptions,
): Promise<ScriptResult[]> {
  const lanes: Promise<unknown>[] = [];
  let wrongPassword: ClientError | undefined;
  async function attach(name: string): Promise<ScriptRun> {
    if (wrongPassword) throw wrongPassword;
    const attachment = await attachTo(masters, name, {
      ...options,
      withoutMessages: true,
      resumes: options.wait,
    });
    attachment.expecter.guardAgainst(options.aborts);
    return new ScriptRun(masters, name, attachment, options);
  }

  return Promise.all(
    names.map((name, index) => {
      const attaching = Promise.resolve(lanes[index % MAX_ATTACHING]).then(() => attach(name));
      lanes[index % MAX_ATTACHING] = attaching.catch((error: unknown) => {
        if (error instanceof ClientError && error.reason === 'password') wrongPassword = error;
      });
      return attaching.then(
        (run) => converse(run, options),
        (error: unknown) => failedResult(name, error),
      );
    }),
  );
}
