// The page's start: sign in, then show what the URL names.
import { showList } from './list';
import { signIn } from './session';

await signIn();
const [, name] = /^\/consoles\/(.+)/.exec(location.pathname) ?? [];
if (name === undefined) showList();
else await (await import('./console')).showConsole(name);
