// Formats a time as the C library does, in a named locale.
import { native } from './libc';

type Pointer = bigint | null;

const newLocale = native<Pointer>('void *newlocale(int mask, const char *name, void *base)');
const freeLocale = native('void freelocale(void *locale)');
const localeItem = native<string>('const char *nl_langinfo_l(int item, void *locale)');
const readTimeZone = native('void tzset()');
// On 32-bit arm the plain name takes a 32-bit time, which ends in 2038.
const LOCAL_TIME = process.arch === 'arm' ? '__localtime64_r' : 'localtime_r';
const localTime = native<Pointer>(`void *${LOCAL_TIME}(const void *seconds, void *fields)`);
const format = native(
  'size_t strftime_l(void *into, size_t size, const void *format, const void *fields, void *locale)',
);

const LC_CTYPE_AND_TIME = 0x1 | 0x4;
// glibc's _DATE_FMT: how date(1) writes the time in that locale.
const DATE_FORMAT_ITEM = 0x2006c;
const DATE_FORMAT = '%a %b %e %H:%M:%S %Z %Y';
const TM_BYTES = 64;
const MAX_RESULT_BYTES = 4096;

function dateFormatOf(locale: bigint): string {
  const own = localeItem(DATE_FORMAT_ITEM, locale);
  // koffi reads it as UTF-8, which text in another encoding does not survive.
  return own && !own.includes('\ufffd') ? Buffer.from(own).toString('latin1') : DATE_FORMAT;
}

/** In the locale's own encoding; undefined if it is not installed. BSD's `%+` works too. */
export function strftime(pattern: Buffer, localeName: string, time: Date): Buffer | undefined {
  const locale = newLocale(LC_CTYPE_AND_TIME, localeName, null);
  if (!locale) return undefined;
  try {
    const fields = Buffer.alloc(TM_BYTES);
    readTimeZone();
    const seconds = Math.floor(time.getTime() / 1000);
    localTime(BigInt64Array.of(BigInt(seconds)), fields);
    const known = pattern
      .toString('latin1')
      .replace(/%./g, (escape) =>
        escape === '%+' ? dateFormatOf(locale) : escape === '%s' ? String(seconds) : escape,
      );
    const result = Buffer.alloc(MAX_RESULT_BYTES);
    const length = format(
      result,
      result.length,
      Buffer.from(`${known}\0`, 'latin1'),
      fields,
      locale,
    );
    return result.subarray(0, length);
  } finally {
    freeLocale(locale);
  }
}
