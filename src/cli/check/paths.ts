// What is wrong with a file of the server's, or stands in the way of one that it is to make.
import { constants, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

// gettyplex.service has systemd make these.
const MADE_BY_THE_UNIT = ['/var/log/gettyplex', '/var/lib/gettyplex'];

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

export const isReadableByAll = (path: string): boolean =>
  existsSync(path) && (statSync(path).mode & constants.S_IROTH) !== 0;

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
