// The page's start: sign in, then show what the URL names.
import type { ConsoleDetail } from '../messages';
import { part, setText } from './dom';
import { showList } from './list';
import { lastPlace } from './list-place';
import { currentPath } from './paths';
import { call } from './requests';
import { signIn } from './sign-in';

/** The name is as the URL spells it, and may be an alias. */
async function showOne(name: string, isHistory: boolean): Promise<void> {
  for (const link of document.querySelectorAll<HTMLAnchorElement>('a.back'))
    link.search = lastPlace()?.search ?? '';
  const [answer, show] = await Promise.all([
    call<ConsoleDetail>('GET', `/consoles/${name}`),
    isHistory
      ? import('./history/view').then(({ showHistory }) => showHistory)
      : import('./console').then(({ showConsole }) => showConsole),
  ]);
  if (answer.ok) return show(answer.value);
  setText(part('missing-reason'), answer.error);
  part('missing').hidden = false;
}

await signIn();
const [, name, history] = /^\/consoles\/([^/]+)(\/history)?/.exec(currentPath()) ?? [];
if (name === undefined) showList();
else await showOne(name, history !== undefined);
