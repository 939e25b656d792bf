// Holds the input of writers who have left to the rules, as the judge holds those who are attached.
import type { Site } from '../frontends/site';
import { NO_RIGHT } from '../mux/attachment';

export async function dropForbiddenInput({ consoles, access }: Site): Promise<void> {
  for (const console of consoles.all) {
    if (console.input.isEmpty) continue;
    for (const owner of console.input.owners) {
      if (!owner.caller) continue;
      await access.catchUp(owner.caller);
      if (access.rightOf(owner.caller, console.spec) !== 'write')
        console.input.drop(NO_RIGHT, (other) => other === owner);
    }
  }
}
