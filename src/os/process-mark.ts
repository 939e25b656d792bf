// Names a running process, and no later one with its number. No native code is loaded here.
import { readFileSync } from 'node:fs';

// In /proc/PID/stat, counted from the field after the command's name.
const START_TIME_FIELD = 19;

/** It begins with the pid, and stays the same across an exec. Undefined if there is no such process. */
export function processMark(pid: number, bootIdLength?: number): string | undefined {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    if (fields[0] === 'Z') return undefined;
    return `${pid} ${fields[START_TIME_FIELD]} ${boot.slice(0, bootIdLength)}`;
  } catch {
    return undefined;
  }
}
