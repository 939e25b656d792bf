// Applies one word of `tab set`, such as `sp#9600`, `np` or `lm=Name: `.
import { capabilityOf } from '../../config/gettytab/capabilities';
import { setCapability, setField } from '../../config/gettytab/edit';
import { markerOf } from '../../config/gettytab/field';
import { splitField } from '../../config/gettytab/parse';
import type { Source } from '../../config/source';

export function assign(
  source: Source,
  name: string,
  setting: string,
  { escaped = false }: { escaped?: boolean },
): Source {
  const { code, marker, value } = splitField(setting);
  const capability = capabilityOf(code);
  if (marker !== '=' || !capability || markerOf(capability) !== '=' || escaped) {
    // A colon has no other reading in a string, even in the file's own spelling.
    const field =
      marker === '='
        ? setting.replace(/(\\\\|\^\\)|\\?:/g, (_, kept?: string) => kept ?? '\\072')
        : setting;
    return setField(source, name, field);
  }
  if (capability.type !== 'chat' && /\\[rnEe0-3]/.test(value)) {
    console.error(
      `The backslashes in "${code}" are kept as backslashes; --escaped reads them as escapes.`,
    );
  }
  return setCapability(source, name, code, value);
}
