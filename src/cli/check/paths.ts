// What stands in the way of a file that the server is to make.
import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

// gettyplex.service has systemd make these.
const MADE_BY_THE_UNIT = ['/var/log/gettyplex', '/var/lib/gettyplex'];

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

/** `what` is as in "its log". */
export function folderFault(path: string, what: string): string | undefined {
  const folder = dirname(path);
  if (isFolder(folder)) return undefined;
  const unit = MADE_BY_THE_UNIT.includes(resolve(folder))
    ? ', unless systemd starts the server'
    : '';
  return `there is no folder ${folder} for ${what}: run mkdir -p ${folder}${unit}`;
}

export function logFault(path: string): string | undefined {
  return isFolder(path)
    ? `the log ${path} is a folder: name a file in it`
    : folderFault(path, 'the log');
}
