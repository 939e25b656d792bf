// koffi, straight from its native module. koffi's own loader takes four times as long as the
// module itself, a fifth of the time that Node needs to start.
import type * as Koffi from 'koffi';

export type { LibraryHandle, TypeObject } from 'koffi';

const { arch } = process;
// This layout is koffi's own business, which is one reason why package.json pins its version.
export const NATIVE_MODULE = `@koromix/koffi-linux-${arch}/linux_${arch === 'arm' ? 'armhf' : arch}/koffi.node`;

/* eslint-disable @typescript-eslint/no-require-imports -- an import cannot fall back */
function loadKoffi(): typeof Koffi {
  try {
    return require(NATIVE_MODULE);
  } catch {
    return require('koffi');
  }
}

const koffi = loadKoffi();

export const { address, encode, errno, load, node, pointer, proto, register, sizeof, struct } =
  koffi;
// Its type has a part that koffi does not export, so a declaration file can only refer to it.
export const decode: typeof Koffi.decode = koffi.decode;
