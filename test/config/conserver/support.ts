// Short ways to parse a conserver.cf and to ask what it permits.
import { BlockList, isIPv6 } from 'node:net';
import { parseConserverConfig } from '../../../src/config/conserver';
import { formatDiagnostic } from '../../../src/config/diagnostic';
import { decodeSource } from '../../../src/config/source';
import { assert } from '../../support/harness';

export function parse(text) {
  const config = parseConserverConfig(decodeSource('cf', text));
  return { ...config, problems: config.diagnostics.map(formatDiagnostic) };
}

/** The one console made of these statements, after `before`. It must have no problems. */
export function consoleWith(statements, before = '') {
  const { consoles, problems } = parse(
    `${before} console c { master m; type exec; ${statements} }`,
  );
  assert.equal(problems, []);
  return consoles.at(-1);
}

function isListed(rules, user) {
  const rule =
    rules.findLast(({ name }) => name === user) ?? rules.findLast(({ name }) => name === '*');
  return rule?.allow ?? false;
}

export function rightOf({ consoles }, user, name = 'c') {
  const rights = consoles.find((spec) => spec.name === name && spec.login)?.rights;
  if (!rights) return 'none';
  return isListed(rights.write, user) ? 'write' : isListed(rights.watch, user) ? 'watch' : 'none';
}

const blocksHere = ({ access }) => access.filter(({ machine }) => ['*', 'here'].includes(machine));

export const isAdmin = (config, user) =>
  isListed(
    blocksHere(config).flatMap(({ admins }) => admins),
    user,
  );
export const isLimited = (config, user) =>
  isListed(
    blocksHere(config).flatMap(({ limited }) => limited),
    user,
  );

export function verdictOn(config, address) {
  const family = (text) => (isIPv6(text) ? 'ipv6' : 'ipv4');
  const rule = blocksHere(config)
    .flatMap(({ hosts }) => hosts)
    .find(({ pattern }) => {
      if (pattern.kind !== 'network' || family(pattern.address) !== family(address)) return false;
      const network = new BlockList();
      network.addSubnet(pattern.address, pattern.prefixLength, family(address));
      return network.check(address, family(address));
    });
  const settings = Object.assign({}, ...config.configs.map((block) => block.settings));
  return rule?.verdict ?? settings.defaultAccess ?? 'rejected';
}
