// Exit statuses from sysexits.h, as conserver and console use them.

export const EXIT_USAGE = 64;
export const EXIT_BAD_CONFIG = 65;
export const EXIT_NO_INPUT = 66;
export const EXIT_UNAVAILABLE = 69;
export const EXIT_INTERNAL = 70;
export const EXIT_CANNOT_CREATE = 73;
export const EXIT_IO_ERROR = 74;
export const EXIT_PROTOCOL = 76;
export const EXIT_REFUSED = 77;
