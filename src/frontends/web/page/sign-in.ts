// Signing in and out.
import type { SessionInfo } from '../messages';
import { byId, onClick, part, setText } from './dom';
import { call, sessionKey, type ApiResult } from './requests';

let current: SessionInfo | undefined;

async function begin(proof: object): Promise<ApiResult<SessionInfo>> {
  const answer = await call<SessionInfo & { key: string }>('POST', '/session', { body: proof });
  if (answer.ok) sessionKey.value = answer.value.key;
  return answer;
}

/** The token leaves the address bar before anything else happens. */
function takeToken(): string | null {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token !== null) history.replaceState(null, '', location.pathname + location.search);
  return token;
}

/** `refused`: a password would be sent in clear, so there is nowhere to type one. */
function askForPassword(problem: string, refused: boolean): Promise<SessionInfo> {
  const [user, password] = [byId('user', HTMLInputElement), byId('password', HTMLInputElement)];
  const button = byId('sign-in-button', HTMLButtonElement);
  const error = part('sign-in-error');
  document.querySelector('dialog')?.close();
  part('app').hidden = true;
  part('sign-in').hidden = false;
  part('sign-in-fields').hidden = refused;
  setText(part('sign-in-host'), location.host);
  setText(error, problem);
  user.value = current?.user ?? '';
  (user.value ? password : user).focus();
  return new Promise((resolve) => {
    const submit = async (): Promise<void> => {
      button.disabled = true;
      setText(error, '');
      const answer = await begin({ user: user.value, password: password.value });
      button.disabled = false;
      password.value = '';
      if (answer.ok) return resolve(answer.value);
      setText(error, answer.error);
      password.focus();
    };
    part('sign-in-form').onsubmit = (event): void => {
      event.preventDefault();
      void submit();
    };
    // Another tab has signed in.
    onstorage = async (): Promise<void> => {
      const answer = await call<SessionInfo>('GET', '/session');
      if (answer.ok) resolve(answer.value);
    };
  });
}

/** Resolves once someone is signed in. What the page shows is kept only for the same person. */
export async function signIn(): Promise<void> {
  const token = takeToken();
  const answer = await (token ? begin({ token }) : call<SessionInfo>('GET', '/session'));
  let session: SessionInfo;
  if (answer.ok) session = answer.value;
  else if (answer.status !== 401 || token)
    session = await askForPassword(answer.error, answer.status === 403);
  else session = await askForPassword(current ? 'Your session has ended.' : '', false);
  onstorage = null;
  if (current && current.user !== session.user) return new Promise(() => location.reload());
  current = session;
  setText(part('whoami'), session.user);
  setText(part('server'), session.server);
  part('sign-in').hidden = true;
  part('app').hidden = false;
}

onClick(part('sign-out'), async () => {
  const answer = await call('DELETE', '/session');
  if (answer.ok) location.reload();
  else alert(`You are still signed in. ${answer.error}`);
});

// A sign-in link that is opened in a tab which shows this page changes only the fragment.
addEventListener('hashchange', () => location.hash.startsWith('#token=') && location.reload());
