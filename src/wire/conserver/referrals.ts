// The lists of `[PORT][@HOST]` with which a server sends a client on.

/** What is missing stays as it was dialled; but a new host without a port gets the site's port. */
export interface Referral {
  readonly port?: number;
  readonly host?: string;
}

// IPv6 addresses have colons of their own, so one runs up to the next entry that has an `@`.
const ENTRY =
  /(\d*)(?:@(\[[^\]]+\]|[\da-f]*:[\da-f]*:[\da-f:.%\w-]*?(?=:\d*@|$)|[^:@\s]*))?(?::|$)/iy;
const IPV6 = /::|(?::.*){7}/;
const MAX_LENGTH = 64 * 1024;

/** Undefined for any other reply, such as a refusal. */
export function parseReferrals(reply: string): Referral[] | undefined {
  if (reply.length > MAX_LENGTH) return undefined;
  const referrals: Referral[] = [];
  for (let index = 0; index < reply.length;) {
    ENTRY.lastIndex = index;
    const [entry, digits, given] = ENTRY.exec(reply) ?? [];
    if (!entry || Number(digits) > 65535) return undefined;
    const unbracketed = given?.replace(/^\[|\]$/g, '');
    const host = IPV6.test(given ?? '') ? unbracketed : unbracketed?.split(':')[0];
    index += host === unbracketed ? entry.length : entry.indexOf(':') + 1;
    if (entry !== ':')
      referrals.push({ ...(digits ? { port: Number(digits) } : {}), ...(host ? { host } : {}) });
  }
  return referrals;
}
