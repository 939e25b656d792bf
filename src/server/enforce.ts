// Holds what already runs to new access rules.
import type { Site } from '../frontends/site';
import { NO_RIGHT } from '../mux/attachment';
import { within } from '../os/pacing';

// Which families to listen on hangs on the host list's names, but no console waits long for that.
const HOST_NAME_PATIENCE_MS = 1000;

export function followHostList({ access, listeners }: Site): Promise<void> {
  const { policy } = access;
  const limited = access.ipv6Scope().then(async (scope) => {
    if (policy === access.policy) await listeners.limitIpv6(scope);
  });
  return within(HOST_NAME_PATIENCE_MS, limited, undefined);
}

/** For everyone who is connected, and for the input of writers who have left. */
export async function enforceRules({ consoles, access }: Site): Promise<void> {
  await access.review();
  for (const console of consoles.all) {
    for (const owner of console.typists) {
      if (!owner.caller) continue;
      await access.catchUp(owner.caller);
      if (access.rightOf(owner.caller, console.spec) !== 'write')
        console.input.drop(NO_RIGHT, (other) => other === owner);
    }
  }
}
