// Starts login as a child of the server, on a line that the server has prepared.
import { createInterface } from 'node:readline';
import type { Device } from '../../getty/device';
import type { Program } from '../../getty/login';
import { ownProgram } from '../../os/own-programs';
import { type Child, startChild } from '../../os/spawn';

export interface LoginRequest {
  readonly line: string;
  readonly program: Program;
}

/** The child has a descriptor of its own for the line once this resolves. */
export async function startLogin({ fd, name, log }: Device, program: Program): Promise<Child> {
  const child = await startChild(ownProgram('login-child'), {
    stdio: ['pipe', 'ignore', 'pipe', fd],
    sparesJobs: true,
    // These are for the child's own brief life as Node: login's environment is in the request.
    env: { NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '' },
  });
  const { stdin, stderr } = child.process;
  const request: LoginRequest = { line: name, program };
  stdin?.end(JSON.stringify(request));
  if (stderr) createInterface({ input: stderr }).on('line', (message) => log('error', message));
  return child;
}
