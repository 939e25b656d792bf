// The `ipmi` kind of line.
import type { LineOpener } from '../mux/line';

export const openIpmi: LineOpener<'ipmi'> = () =>
  Promise.reject(new Error('this build has no ipmi lines'));
