// Serial-over-LAN sessions through FreeIPMI's libipmiconsole. Its own threads speak the protocol
// for all sessions, and each session reaches us as one end of a socket pair.
import { load, pointer, struct } from './koffi';
import { closeSync } from 'node:fs';
import { setBlocking } from './descriptor';
import { duplicate } from './exec';
import { native, systemError, type NativeArgument } from './libc';

const LIBRARY = 'libipmiconsole.so.2';
const ENGINE_THREADS = 2;

/** FreeIPMI's flag for each workaround, by its name in conserver.cf. */
const WORKAROUND_FLAGS: Readonly<Record<string, number>> = {
  'auth-capabilites': 0x1,
  'intel-session': 0x2,
  'supermicro-session': 0x4,
  'sun-session': 0x8,
  privilege: 0x10,
  integrity: 0x20,
  checksum: 0x40,
  'serial-alerts': 0x80,
  'packet-sequence': 0x100,
  'ignore-payload-size': 0x1000000,
  'ignore-port': 0x2000000,
  'activation-status': 0x4000000,
  'channel-payload': 0x8000000,
};
/** In place of any set of flags: those of libipmiconsole.conf. */
const CONFIGURED_FLAGS = 0xffffffff;
const NUL_WHEN_ESTABLISHED = 0x2;
const PRIVILEGES = { user: 0, operator: 1, admin: 2 };
const MAX_BYTES = { username: 16, password: 20 };
// Its seven time-outs and counts, all left to libipmiconsole.conf.
const CONFIGURED_TIMING = new Int32Array(7).fill(-1);

export interface SolLogin {
  /** Empty here, in `password` and in `key`, means that of libipmiconsole.conf, if any. */
  readonly username: string;
  readonly password: string;
  readonly key: Buffer;
  readonly privilege: keyof typeof PRIVILEGES;
  readonly cipherSuite: number;
  readonly workarounds: readonly string[];
}

const dup2 = native('int dup2(int from, int to)');
const shutdown = native('int shutdown(int fd, int how)');
const dlopen = native<NativeArgument>('void *dlopen(const char *name, int flags)');
const [SHUT_WR, RTLD_NOW] = [1, 2];

function bindLibrary() {
  let library;
  try {
    library = load(LIBRARY);
  } catch (error) {
    const remedy = 'install libipmiconsole2 (Debian, Ubuntu) or freeipmi (elsewhere)';
    throw new Error(`IPMI needs ${LIBRARY}: ${remedy}`, { cause: error });
  }
  // A second hold on it: koffi lets go as the process ends, while FreeIPMI's threads still run.
  dlopen(LIBRARY, RTLD_NOW);
  type Call<Result> = (...args: NativeArgument[]) => Result;
  const bind = <Result = number>(prototype: string): Call<Result> => library.func(prototype);
  const login = struct({
    username: 'str',
    password: 'str',
    key: 'void *',
    keyLength: 'uint',
    privilege: 'int',
    cipherSuite: 'int',
    workarounds: 'uint',
  });
  const create: Call<NativeArgument> = library.func('ipmiconsole_ctx_create', 'void *', [
    'str',
    pointer(login),
    'void *',
    'void *',
  ]);
  const start = bind('int ipmiconsole_engine_init(uint threads, uint debugFlags)');
  const standardInput = duplicate(0);
  if (start(ENGINE_THREADS, 0) < 0) throw systemError('starting FreeIPMI');
  return {
    standardInput,
    create,
    submit: bind('int ipmiconsole_engine_submit(void *context, void *callback, void *argument)'),
    descriptor: bind('int ipmiconsole_ctx_fd(void *context)'),
    errorNumber: bind('int ipmiconsole_ctx_errnum(void *context)'),
    describe: bind<string>('const char *ipmiconsole_ctx_strerror(int number)'),
    sendBreak: bind('int ipmiconsole_ctx_generate_break(void *context)'),
    destroy: bind<undefined>('void ipmiconsole_ctx_destroy(void *context)'),
    knowsCipherSuite: bind('int ipmiconsole_cipher_suite_id_is_valid(int id)'),
  };
}

let bound: ReturnType<typeof bindLibrary> | undefined;

function workaroundFlags(names: readonly string[]): number {
  const flags = names.reduce((sum, name) => sum | (WORKAROUND_FLAGS[name] ?? 0), 0);
  return flags === 0 && names.includes('default') ? CONFIGURED_FLAGS : flags;
}

export class SolSession {
  /**
   * Does not block. A NUL comes first, once the session is established; the end of input means that
   * it is over, or never began.
   */
  readonly fd: number;
  readonly #library = (bound ??= bindLibrary());
  readonly #context: NativeArgument;

  /** `address` is numeric, with its port: FreeIPMI would look a name up on our thread. */
  constructor(address: string, login: SolLogin) {
    this.#check(login);
    const config = {
      username: login.username || null,
      password: login.password || null,
      key: login.key.length > 0 ? login.key : null,
      keyLength: login.key.length,
      privilege: PRIVILEGES[login.privilege],
      cipherSuite: login.cipherSuite,
      workarounds: workaroundFlags(login.workarounds),
    };
    // No debugging whatever libipmiconsole.conf says: its packet dumps show all that is typed.
    const engine = Uint32Array.of(NUL_WHEN_ESTABLISHED, CONFIGURED_FLAGS, 0);
    this.#context = this.#library.create(address, config, CONFIGURED_TIMING, engine);
    if (!this.#context) throw systemError('preparing the session');
    if (this.#library.submit(this.#context, null, null) < 0) {
      // It closes descriptor 0 when it fails early, as on a machine with no address of the BMC's
      // family yet. The next socket would get that number, and Node aborts on closing it.
      dup2(this.#library.standardInput, 0);
      const failure = this.failure();
      this.#library.destroy(this.#context);
      throw new Error(failure);
    }
    this.fd = this.#library.descriptor(this.#context);
    setBlocking(this.fd, false);
  }

  /** FreeIPMI would only say "invalid argument". */
  #check(login: SolLogin): void {
    for (const name of ['username', 'password'] as const) {
      if (Buffer.byteLength(login[name]) <= MAX_BYTES[name]) continue;
      throw new Error(`an IPMI ${name} can have at most ${MAX_BYTES[name]} bytes`);
    }
    if (login.cipherSuite >= 0 && !this.#library.knowsCipherSuite(login.cipherSuite)) {
      throw new Error(`FreeIPMI has no cipher suite ${login.cipherSuite}: try 17 or 3`);
    }
  }

  /** Why the session ended, in FreeIPMI's words. */
  failure(): string {
    const number = this.#library.errorNumber(this.#context);
    return number === 0 ? 'the session ended' : this.#library.describe(number);
  }

  /** It goes out after the input that FreeIPMI has read from `fd` so far. */
  sendBreak(): void {
    if (this.#library.sendBreak(this.#context) < 0) throw new Error(this.failure());
  }

  /** Starts to deactivate the payload and log out. The end of input on `fd` follows. */
  signOff(): void {
    shutdown(this.fd, SHUT_WR);
  }

  /** Once, after the end of input: until then FreeIPMI's threads use descriptors that this closes. */
  destroy(): void {
    closeSync(this.fd);
    this.#library.destroy(this.#context);
  }
}
