// The `consolefs` command.
import { InputError } from '../../config/diagnostic';

export function run(): Promise<number> {
  return Promise.reject(new InputError('this build has no consolefs command'));
}
