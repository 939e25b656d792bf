// Tells systemd how the server is doing. Without systemd, nothing happens.
import { sendDatagram } from '../os/datagram';

export function notifySystemd(...assignments: string[]): void {
  const socket = process.env.NOTIFY_SOCKET;
  if (socket) sendDatagram(socket, Buffer.from(assignments.join('\n')));
}

export function notifyReloading(): void {
  notifySystemd('RELOADING=1', `MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
}

/** The pings come from the event loop, so they stop exactly when the consoles do. */
export function startWatchdog(): void {
  const { WATCHDOG_USEC, WATCHDOG_PID = String(process.pid) } = process.env;
  const limitMs = Number(WATCHDOG_USEC) / 1000;
  if (limitMs > 0 && WATCHDOG_PID === String(process.pid)) {
    setInterval(() => notifySystemd('WATCHDOG=1'), limitMs / 3).unref();
  }
}
