// The `host` kind of line.
import type { LineOpener } from '../mux/line';

export const openHost: LineOpener<'host'> = () =>
  Promise.reject(new Error('this build has no host lines'));
