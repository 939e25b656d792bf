// The judge alone, on a config text, with a resolver and a directory that a test plays.
import { Access } from '../../src/access/access';
import { Directory } from '../../src/access/directory';
import { mergeConsoles, readSiteFiles } from '../../src/config/server-files';
import { decodeSource } from '../../src/config/source';
import { planPolicy, planSettings } from '../../src/server/plan';

export const NOTHING_KNOWN = {
  addresses: async () => [],
  reverseName: async () => undefined,
  userName: async () => undefined,
  groupId: async () => undefined,
  groupIds: async () => [],
};

/** This machine is `here`, and of `maybe` that is not known. */
const isMe = (name) => (name === 'maybe' ? undefined : ['*', 'here'].includes(name));

/** `kind` is the setting that names a file like `text`. */
export function judgeOf(
  text,
  { kind = 'config', lookups = {}, settings = {}, patienceMs = undefined } = {},
) {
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
    const files = readSiteFiles({ [kind]: 'cf' }, (path) => decodeSource(path, config));
    const parsed = mergeConsoles(files);
    const planned = planSettings(files, { isMe });
    site.planned = planned;
    site.settings = { ...planned, logHostnames: false, requireTls: false, ...settings };
    site.consoles.all = parsed.consoles.map((spec, at) => ({
      spec,
      attachments: site.consoles.all[at]?.attachments ?? [],
    }));
    access.policy = planPolicy(files, parsed.consoles, { isMe });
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
