// Asks PAM about a password, in a process of its own. Modules may hang, crash, fork or change
// signal handlers, and none of that may happen inside the server that holds every console.
import { text } from 'node:stream/consumers';
import { ownProgram } from './own-programs';
import { Lane, within } from './pacing';
import { describeExit, startChild } from './spawn';

export interface PamRequest {
  readonly service: string;
  readonly user: string;
  /** In base 64, since it need not be text. */
  readonly password: string;
  /** Where the caller is, for modules such as pam_access. */
  readonly host?: string;
  readonly terminal?: string;
}

/** The helper's exit status. Yes is not 0, which a module that calls `exit` might give. */
export const VERDICT = { accepted: 80, refused: 81 };

// Time to confirm a second factor, within the minute that a connection has to log in.
const PATIENCE_MS = 55_000;
const COMPLAINT_MS = 1000;
const MAX_COMPLAINT = 500;
// Each takes about as much memory as an empty Node program.
const lane = new Lane(6);

async function ask(request: PamRequest, gone?: AbortSignal): Promise<boolean> {
  if (gone?.aborted) return false;
  const child = await startChild(ownProgram('pam-helper'), {
    stdio: ['pipe', 'ignore', 'pipe'],
    // Reading these takes longer than all the rest.
    env: { NODE_EXTRA_CA_CERTS: '' },
  });
  const { stdin, stderr } = child.process;
  const complaint = stderr ? text(stderr).catch(() => '') : Promise.resolve('');
  stdin?.end(JSON.stringify(request));
  const exit = await within(PATIENCE_MS, child.exited, undefined);
  if (!exit) {
    await child.stop('SIGKILL');
    throw new Error(`PAM gave no answer in ${PATIENCE_MS / 1000} s`);
  }
  if (exit.code === VERDICT.accepted) return true;
  if (exit.code === VERDICT.refused) return false;
  const said = (await within(COMPLAINT_MS, complaint, '')).trim().slice(0, MAX_COMPLAINT);
  throw new Error(said || `the process that asks PAM ${describeExit(exit)}`);
}

/** Whether both the auth and the account stage agree. Rejects if PAM cannot be asked. */
export function pamAccepts(request: PamRequest, gone?: AbortSignal): Promise<boolean> {
  return lane.run(() => ask(request, gone));
}
