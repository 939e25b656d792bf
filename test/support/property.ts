// Runs a property with a fixed seed. PROPERTY_SCALE multiplies the runs; PROPERTY_SEED varies them.
import fc from 'fast-check';

export function check(property, runs = 200) {
  return fc.assert(property, {
    numRuns: Math.ceil(runs * (Number(process.env.PROPERTY_SCALE) || 1)),
    seed: Number(process.env.PROPERTY_SEED) || 1,
    includeErrorInReport: true,
  });
}
