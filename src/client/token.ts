// Where a client finds its token: in what it is given, in a file, or in the environment.
import { readFile } from 'node:fs/promises';
import { describeSystemError } from '../config/diagnostic';
import { TOKEN_FORM } from '../config/tokens';
import { ClientError } from './failure';

export interface TokenOptions {
  /** From `gettyplex token add`. It says who we are, in place of `user` and `password`. */
  readonly token?: string;
  /** A file that holds the token, read at each connection. */
  readonly tokenFile?: string;
}

export function tokenOfEnvironment(): TokenOptions {
  const { GETTYPLEX_TOKEN: token, GETTYPLEX_TOKEN_FILE: tokenFile } = process.env;
  return token ? { token } : tokenFile ? { tokenFile } : {};
}

/** What is no token may be some other secret, so it is neither sent nor shown. */
export async function readToken({ token, tokenFile }: TokenOptions): Promise<string | undefined> {
  const read = (path: string): Promise<string> =>
    readFile(path, 'utf8').catch((error: unknown) => {
      throw new ClientError('password', `${path}: ${describeSystemError(error)}`);
    });
  const text = (token ?? (tokenFile === undefined ? undefined : await read(tokenFile)))?.trim();
  if (text === undefined || TOKEN_FORM.test(text)) return text;
  const problem = token === undefined ? `${tokenFile} holds no token` : 'the token is malformed';
  throw new ClientError(
    'password',
    `${problem}: give the whole line that "gettyplex token add" printed`,
  );
}
