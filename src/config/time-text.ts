// Times as people write them for journalctl: -2h, yesterday, 03:10, 2026-03-01T03:10:00Z.
import { InputError } from './input-error';
import { printable } from './text';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3600_000, 86_400_000];

// prettier-ignore
const UNITS: readonly (readonly [string, number])[] = [
  ['usec us µs μs', 0.001], ['msec ms', 1], ['seconds second sec s ', SECOND],
  ['minutes minute min m', MINUTE], ['hours hour hr h', HOUR], ['days day d', DAY],
  ['weeks week w', 7 * DAY], ['months month M', 30.4375 * DAY], ['years year y', 365.25 * DAY],
];
const DAYS_FROM_TODAY = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

const DATE = String.raw`(?<year>\d{4}|\d\d)-(?<month>\d\d?)-(?<day>\d\d?)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d?)(?::(?<second>\d\d?)(?:[.,](?<fraction>\d+))?)?`;
const ZONE = String.raw`(?<zone>Z|[+-]\d\d(?::?\d\d)?|(?<= )[A-Za-z][\w/+-]+)`;
const MOMENT = new RegExp(
  String.raw`^(?:(?<word>yesterday|today|tomorrow) ?|(?<weekday>[a-z]{3,9}) )?(?:${DATE}(?:[T ](?=\d))?)?(?:${CLOCK})? ?${ZONE}?$`,
  'i',
);

/** `1h 30min`, `2.5d`; a bare number is seconds. */
function parseSpan(text: string): number | undefined {
  let total = 0;
  const rest = text.replace(
    /(\d+(?:\.\d+)?|\.\d+) ?(\p{L}*) ?/gu,
    (_, amount: string, unit: string) => {
      total +=
        Number(amount) * (UNITS.find(([names]) => names.split(' ').includes(unit))?.[1] ?? NaN);
      return '';
    },
  );
  return text !== '' && rest === '' && Number.isFinite(total) ? total : undefined;
}

/** How far a zone's clocks are ahead of UTC at a moment. Undefined if there is no such zone. */
function offsetOf(zone: string | undefined, moment: number): number | undefined {
  if (zone === undefined) return -new Date(moment).getTimezoneOffset() * MINUTE;
  if (/^(z|utc)$/i.test(zone)) return 0;
  const [, sign, hours, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (sign)
    return Number(hours) < 24
      ? Number(`${sign}1`) * (Number(hours) * HOUR + Number(minutes) * MINUTE)
      : undefined;
  const nameAt = (
    timeZoneName: 'short' | 'longOffset',
    locale: string,
    timeZone?: string,
  ): string =>
    new Intl.DateTimeFormat(locale, { timeZone, timeZoneName }).formatToParts(moment).at(-1)
      ?.value ?? '';
  // Such as CEST: as for journalctl, the local zone's own abbreviation will do.
  if (['en-US', 'en-GB'].some((locale) => nameAt('short', locale) === zone))
    return offsetOf(undefined, moment);
  try {
    return offsetOf(nameAt('longOffset', 'en', zone).slice(3) || 'Z', moment);
  } catch {
    return undefined;
  }
}

function parseMoment(text: string, now: number): number | undefined {
  const fields = MOMENT.exec(text)?.groups;
  if (!fields) return undefined;
  const { word, weekday, year, month, day, hour, minute, second, fraction, zone } = fields;
  if (word ? year : !(year ?? hour)) return undefined;
  // The fields of the zone's clock are worked on as if they were UTC.
  const clock = new Date(now + (offsetOf(zone, now) ?? NaN));
  if (year) {
    const century = year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900;
    clock.setUTCFullYear(century + Number(year), Number(month) - 1, Number(day));
    if (clock.getUTCMonth() !== Number(month) - 1) return undefined;
  }
  const [hours = 0, minutes = 0, seconds = 0] = [hour, minute, second].map((part) =>
    Number(part ?? 0),
  );
  if (hours > 23 || minutes > 59 || seconds > 60) return undefined;
  clock.setUTCHours(hours, minutes, seconds, Number((fraction ?? '').padEnd(3, '0').slice(0, 3)));
  const name = WEEKDAYS[clock.getUTCDay()];
  if (weekday && ![name, name?.slice(0, 3)].includes(weekday.toLowerCase())) return undefined;
  const shown = clock.getTime() + (DAYS_FROM_TODAY.get(word?.toLowerCase() ?? '') ?? 0) * DAY;
  if (Number.isNaN(shown)) return undefined;
  // Twice, since the offset may change between the guess and the moment.
  return shown - (offsetOf(zone, shown - (offsetOf(zone, shown) ?? 0)) ?? 0);
}

function parse(text: string, now: number): number | undefined {
  if (text.toLowerCase() === 'now') return now;
  const [, sign, rest = text] = /^([-+@]) ?(.*)$/.exec(text) ?? [];
  const [, span, side] = /^(.*) (ago|left)$/.exec(text) ?? [];
  // ISO 8601's basic form is the same without its separators.
  const spelt = text.replace(
    /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)?/,
    (_, ...parts: string[]) =>
      `${parts.slice(0, 3).join('-')}T${parts[3]}:${parts[4]}:${parts[5] ?? 0}`,
  );
  if (!sign && !side) return parseMoment(spelt, now);
  const length = parseSpan(span ?? rest);
  if (length === undefined || (sign && side)) return undefined;
  return sign === '@' ? length : now + (sign === '-' || side === 'ago' ? -length : length);
}

/** Milliseconds since 1970. Without a zone, a time is local. Throws an `InputError`. */
export function parseTime(given: string, now = Date.now()): number {
  const text = given.trim().replace(/\s+/g, ' ');
  const time = text.length < 100 ? parse(text, now) : undefined;
  if (time !== undefined && time < 8.64e15) return Math.max(0, Math.round(time));
  const hint =
    parseSpan(text) !== undefined && /\D/.test(text)
      ? `write -${text.replaceAll(' ', '')} for so long ago`
      : 'write -2h, yesterday, 03:10, "2026-03-01 03:10" or 2026-03-01T03:10:00Z';
  throw new InputError(`"${printable(given)}" is not a time: ${hint}`);
}
