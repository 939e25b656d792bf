// Times as conserver's logs write them.

const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** Local time in 24 characters: `Sun Dec  6 00:33:19 2026`. */
export function ctime(date = new Date()): string {
  const day = String(date.getDate()).padStart(2);
  const clock = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) =>
    String(part).padStart(2, '0'),
  );
  return `${DAYS[date.getDay()]} ${MONTHS[date.getMonth()]} ${day} ${clock.join(':')} ${date.getFullYear()}`;
}

/** `[-- TEXT -- DATE]` and a line end. */
export function marker(text: string, date?: Date): Buffer {
  return Buffer.from(`[-- ${text} -- ${ctime(date)}]\r\n`);
}

const DAY_MS = 86_400_000;

/** An interval that divides a day keeps to the local clock, so hourly marks fall on the hour. */
export function msUntilMark(everySeconds: number, now = new Date()): number {
  const interval = everySeconds * 1000;
  if (DAY_MS % interval !== 0) return interval;
  const wait = interval - ((now.getTime() - now.getTimezoneOffset() * 60_000) % interval);
  // A timer may fire a moment early, which must not make a second mark.
  return wait < 100 ? wait + interval : wait;
}
