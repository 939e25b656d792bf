// The attributes of a consoledb: one table for checking and for the reference.

export interface Attribute {
  /** The kinds of entry in which it means something. */
  readonly entries: readonly ('console' | 'group' | 'database')[];
  /** What follows the `=`. One that takes nothing counts by being there. */
  readonly argument?: string;
  readonly fallback?: string;
  readonly meaning: string;
}

export const DEFAULT_SPEED = 9600;
export const ROOM_DEVICE = '/dev/null';

// prettier-ignore
export const CONSOLEDB_ATTRIBUTES: Readonly<Record<string, Attribute>> = {
  console: { entries: ['console'], argument: 'NAME', meaning: 'defines a console' },
  dev: { entries: ['console'], argument: 'PATH', meaning: `its serial port; ${ROOM_DEVICE} makes a chat room` },
  speed: { entries: ['console'], argument: 'BAUD', fallback: String(DEFAULT_SPEED), meaning: 'bit rate, with 8 data bits, no parity and 1 stop bit' },
  cronly: { entries: ['console'], meaning: 'typed newlines reach the device as returns' },
  openondemand: { entries: ['console'], meaning: 'the device is open only while someone has the console open' },
  uid: { entries: ['console', 'group'], argument: 'USER', meaning: 'a user who may read and write the console, or a member of the group; may be repeated' },
  gid: { entries: ['console'], argument: 'GROUP', meaning: 'admits the members of a group of this database; may be repeated' },
  group: { entries: ['group'], argument: 'NAME', meaning: 'defines a group' },
  database: { entries: ['database'], meaning: 'lists the files that make up the database' },
  file: { entries: ['database'], argument: 'PATH', meaning: 'one of them; a relative path starts in the folder of the first file' },
};
