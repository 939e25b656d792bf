// The `getty` kind of line.
import type { LineOpener } from '../mux/line';

export const openGetty: LineOpener<'getty'> = () =>
  Promise.reject(new Error('this build has no getty lines'));
