// The server's own faults. One in serving a client must not take any console down with it.

export const internalErrors = { count: 0 };

/** Counts and reports every exception that nothing else catches, instead of ending the process. */
export function surviveInternalErrors(report: (text: string) => void): void {
  process.on('uncaughtException', (error: unknown) => {
    internalErrors.count++;
    const text = (error instanceof Error && error.stack) || String(error);
    report(`internal error: ${text.replace(/\s*\n\s*/g, ' ')}`);
  });
}

/** For a loop that serves many: the fault is still reported, and the rest are still served. */
export function throwLater(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}
