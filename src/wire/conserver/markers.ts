// The lines that a server writes into a log among the output, and that a replay brings along.

// A run of MARKs is replayed as one line, with a time at either end.
const MARKER =
  /\[-- (?:MARK -- [^\n]* -- MARK --|[^\n]* -- \w{3} \w{3} [ \d]\d [\d:]{8} \d{4})\]\r?\n/g;

/** Takes and gives Latin-1. */
export function withoutMarkers(log: string): string {
  return log.replace(MARKER, '');
}
