// How the server opens a console's line: in its turn, and within the budget of descriptors.
import type { Site } from '../frontends/site';
import { openLine, resumeLine } from '../lines';
import { hasLineParcel } from '../lines/parcels';
import type { ConsoleHost } from '../mux/console';
import type { DescriptorBudget } from './descriptor-budget';
import { Throttle } from './throttle';

export function lineOpener(
  site: Pick<Site, 'settings'>,
  descriptors: DescriptorBudget,
): ConsoleHost['openLine'] {
  const throttle = new Throttle();
  return async (spec, given) => {
    const { settings } = site;
    const context = { ...given, settings };
    if (hasLineParcel(spec)) return descriptors.open(spec.line, () => resumeLine(spec, context));
    if (settings.initDelaySeconds)
      await throttle.takeTurn(spec.throttleGroup, settings.initDelaySeconds, context.signal);
    return descriptors.open(spec.line, () => openLine(spec.line, context));
  };
}
