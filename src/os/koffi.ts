// The parts of koffi that a getty needs, straight from its native module. koffi's own loader takes
// four times as long as the module itself, a fifth of the time that Node needs to start.
import type * as Koffi from 'koffi';

/* eslint-disable @typescript-eslint/no-require-imports -- an import cannot fall back */
function loadKoffi(): typeof Koffi {
  const { arch } = process;
  try {
    // This layout is koffi's own business, which is one reason why package.json pins its version.
    return require(
      `@koromix/koffi-linux-${arch}/linux_${arch === 'arm' ? 'armhf' : arch}/koffi.node`,
    );
  } catch {
    return require('koffi');
  }
}

export const { address, errno, load, node } = loadKoffi();
