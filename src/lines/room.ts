// The `room` kind of line.
import type { LineOpener } from '../mux/line';

export const openRoom: LineOpener<'room'> = () =>
  Promise.reject(new Error('this build has no room lines'));
