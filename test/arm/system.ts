// Enough of Debian 13 to run our arm packages here: its libraries, its Node and its qemu-user.
// Debian 12's qemu-user does not pass on the terminal calls that a getty makes.
import { execFileSync } from 'node:child_process';
import { cached, UNPACK_DEBS } from '../support/debian';

const RELEASE = 'trixie';
const LIBRARIES = 'libc6 libstdc++6 libatomic1';

export const PROCESSORS = {
  arm64: { emulator: 'qemu-aarch64', packages: LIBRARIES },
  armhf: { emulator: 'qemu-arm', packages: `${LIBRARIES} nodejs` },
};

/** Wherever this machine gets its own Debian packages. */
function mirror() {
  const args = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian'];
  const [first] = execFileSync('apt-get', args, { encoding: 'utf8' }).split('\n');
  if (!first) throw new Error('apt knows no Debian mirror: run "apt-get update"');
  return first;
}

function fetched(architecture, command) {
  const script = `
    mkdir -p lists/partial debs/partial parts; : >status
    keyring=/usr/share/keyrings/debian-archive-keyring.gpg
    echo "deb [signed-by=$keyring] ${mirror()} ${RELEASE} main" >sources.list
    apt_get() {
      apt-get -qq -o APT::Architecture=${architecture} -o APT::Architectures=${architecture} \\
        -o Dir::Etc::sourcelist="$PWD/sources.list" -o Dir::Etc::sourceparts="$PWD/parts" \\
        -o Dir::State::lists="$PWD/lists" -o Dir::State::status="$PWD/status" \\
        -o Dir::Cache="$PWD" -o Dir::Cache::archives=debs -o Acquire::Languages=none \\
        -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" "$@"
    }
    apt_get update
    ${command}
    ${UNPACK_DEBS}
    rm -rf lists debs *.bin`;
  return `${cached(`Debian ${RELEASE} for ${architecture}`, script)}/root`;
}

const download = (packages) =>
  `apt_get install --yes --download-only --no-install-recommends ${packages}`;

/** The words that go in front of a program for that processor, and the root of its system. */
export function emulation(processor) {
  const { emulator, packages } = PROCESSORS[processor];
  const tools = fetched('amd64', download('qemu-user'));
  const root = fetched(processor, download(packages));
  return { root, emulate: [`${tools}/usr/bin/${emulator}`, '-L', root] };
}
