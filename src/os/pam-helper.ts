// The process that pam.ts starts for one check: a request on standard input, the verdict as its status.
import * as koffi from './koffi';
import { text } from 'node:stream/consumers';
import { findUser } from './accounts';
import { native } from './libc';
import { VERDICT, type PamRequest } from './pam';

const [SUCCESS, CONVERSATION_ERROR] = [0, 19];
const [PROMPT_ECHO_OFF, PROMPT_ECHO_ON] = [1, 2];
const ITEM = { user: 2, terminal: 3, host: 4, failDelay: 10 };
const DISALLOW_EMPTY_PASSWORD = 1;

const MESSAGE = koffi.struct({ style: 'int', text: 'void *' });
const RESPONSE = koffi.struct({ text: 'void *', status: 'int' });
const CONVERSATION = koffi.struct({ callback: 'void *', data: 'void *' });
const CONVERSE = koffi.proto(
  'int converse(int count, void *messages, void *responses, void *data)',
);
const DELAY = koffi.proto('void delay(int status, uint32 microseconds, void *data)');
const POINTER_BYTES = koffi.sizeof('void *');

const calloc = native<bigint | null>('void *calloc(size_t count, size_t size)');
const strndup = native<bigint | null>('void *strndup(const void *text, size_t size)');

function loadPam(): koffi.LibraryHandle {
  try {
    return koffi.load('libpam.so.0');
  } catch (error) {
    throw new Error('libpam.so.0 is missing: install libpam0g', { cause: error });
  }
}

/** Gives the password to every hidden prompt and the name to every open one. PAM frees the answers. */
function conversation({ user, password }: PamRequest): object {
  const answers = new Map([
    [PROMPT_ECHO_OFF, Buffer.from(password, 'base64')],
    [PROMPT_ECHO_ON, Buffer.from(user)],
  ]);
  const converse = (count: number, messages: bigint, result: bigint): number => {
    const responses = calloc(count, koffi.sizeof(RESPONSE));
    if (!responses) return CONVERSATION_ERROR;
    for (let index = 0; index < count; index++) {
      const message = koffi.decode(messages, index * POINTER_BYTES, 'void *');
      const answer = answers.get(koffi.decode(message, MESSAGE).style);
      const response = { text: answer ? strndup(answer, answer.length) : null, status: 0 };
      koffi.encode(responses, index * koffi.sizeof(RESPONSE), RESPONSE, response);
    }
    koffi.encode(result, 'void *', responses);
    return SUCCESS;
  };
  const record = Buffer.alloc(koffi.sizeof(CONVERSATION));
  const callback = koffi.register(converse, koffi.pointer(CONVERSE));
  koffi.encode(record, CONVERSATION, { callback, data: null });
  return record;
}

function authenticate(request: PamRequest): boolean {
  const pam = loadPam();
  const start = pam.func('int pam_start(const char *, const char *, void *, _Out_ void **)');
  const setText = pam.func('int pam_set_item(void *, int, const char *)');
  const setPointer = pam.func('int pam_set_item(void *, int, void *)');
  const getText = pam.func('int pam_get_item(void *, int, _Out_ const char **)');
  const stage = (name: string): number =>
    pam.func(`int ${name}(void *, int)`)(handle, DISALLOW_EMPTY_PASSWORD);

  const handles: unknown[] = [null];
  if (start(request.service, request.user, conversation(request), handles) !== SUCCESS)
    throw new Error(`PAM cannot start the service "${request.service}": look at /etc/pam.d`);
  const [handle] = handles;
  if (request.host) setText(handle, ITEM.host, request.host);
  if (request.terminal) setText(handle, ITEM.terminal, request.terminal);
  // The server slows every failure alike; PAM's own pause would show who has a system account.
  setPointer(
    handle,
    ITEM.failDelay,
    koffi.register(() => {}, koffi.pointer(DELAY)),
  );

  const status = stage('pam_authenticate') || stage('pam_acct_mgmt');
  const proven: unknown[] = [null];
  getText(handle, ITEM.user, proven);
  pam.func('int pam_end(void *, int)')(handle, status);
  return status === SUCCESS && proven[0] === request.user;
}

async function main(): Promise<number> {
  const request: PamRequest = JSON.parse(await text(process.stdin));
  if (!authenticate(request)) return VERDICT.refused;
  // A directory may take "Guest" for "guest", who would then escape every rule that names "guest".
  const account = await findUser(request.user);
  return !account || account.name === request.user ? VERDICT.accepted : VERDICT.refused;
}

main().then(
  (status) => process.exit(status),
  (error: unknown) => console.error(error instanceof Error ? error.message : error),
);
