// The judge alone, on a config text, with a resolver and a directory that a test plays.
import { Access } from '../../src/access/access';
import { Directory } from '../../src/access/directory';
import { makePolicy } from '../../src/access/policy';
import { parseConserverConfig } from '../../src/config/conserver';
import { DEFAULT_SETTINGS } from '../../src/config/settings';
import { decodeSource } from '../../src/config/source';

export const NOTHING_KNOWN = {
  addresses: async () => [],
  reverseName: async () => undefined,
  userName: async () => undefined,
  groupId: async () => undefined,
  groupIds: async () => [],
};

/** This machine is `here`, and of `maybe` that is not known. */
const isMe = (name) => (name === 'maybe' ? undefined : ['*', 'here'].includes(name));

export function judgeOf(text, { lookups = {}, settings = {}, patienceMs = undefined } = {}) {
  const said = [];
  const site = {
    journal: { error: (line) => said.push(line), info() {} },
    certificates: {},
    passwords: { credentialFor: async () => ({ kind: 'system' }) },
    consoles: { all: [] },
    logFiles: { links: new Map() },
  };
  const access = new Access(site, new Directory({ ...NOTHING_KNOWN, ...lookups }, patienceMs));
  const load = (config) => {
    const parsed = parseConserverConfig(decodeSource('cf', config));
    const blocks = parsed.configs.filter(({ machine }) => isMe(machine));
    site.settings = Object.assign(
      { ...DEFAULT_SETTINGS, logHostnames: false, requireTls: false },
      ...blocks.map((block) => block.settings),
      settings,
    );
    site.consoles.all = parsed.consoles.map((spec, at) => ({
      spec,
      attachments: site.consoles.all[at]?.attachments ?? [],
    }));
    access.policy = makePolicy(parsed.access, parsed.consoles, isMe);
    return parsed;
  };
  const user = (name) => access.identify({ way: 'socket', proof: 'password', user: name });
  return {
    access,
    site,
    said,
    user,
    parsed: load(text),
    reload: (config = text) => load(config) && access.review(),
    verdicts: (way, ...addresses) =>
      Promise.all(addresses.map((one) => access.admitHost(way, one))),
    /** A viewer of the first console. */
    async attach(name) {
      const [console] = site.consoles.all;
      const caller = await user(name);
      const right = access.rightOf(caller, console.spec);
      const viewer = { caller, right, setRight: (next) => (viewer.right = next) };
      console.attachments.push(viewer);
      return viewer;
    },
  };
}

export const consoleWith = (rules, name = 'c') =>
  `console ${name} { master here; type exec; ${rules} }`;
