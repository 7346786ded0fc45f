/** What the screen shows, on disk: what would be written, and writing it. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { assertVacant } from '../../formats/files/atomic-file.js';
import { selectSlices } from '../../scans/measured/selection.js';
import { type CommonEvent, defineJob, parseOptions } from '../job.js';
import { reconstruct } from '../reconstruction/reconstruct.js';
import { planOutput } from '../reconstruction/output.js';
import { reconstructionRequest, reconstructionSteps } from '../repeat.js';
import { simulate } from '../simulation/simulate.js';
import { measuredOptions, sourceOptions } from './source.js';
import { inWorkspace } from './workspace.js';

/** Writes nothing. */
export const describeExport = defineJob(reconstructionRequest.extend(sourceOptions.shape), (given, context) =>
  inWorkspace(given, context, async ({ source: { scan } }) => {
    const { lengthUnit, slices } = 'scan' in given.source ? parseOptions(measuredOptions, given.settings) : {};
    const part = given.slice === undefined ? scan : selectSlices(scan, String(given.slice));
    return (await planOutput(part, { ...given, model: undefined, lengthUnit, slices })).summary;
  }),
);

/** Runs the very jobs that `repeatReconstruction` spells out as commands. */
export const saveReconstruction = defineJob(reconstructionRequest, async (request, context) => {
  const hooks = { signal: context.signal, onEvent: (event: CommonEvent) => context.emit(event) };
  await assertVacant(request.out);
  const folder = await mkdtemp(join(tmpdir(), 'tomaid-'));
  try {
    const steps = await reconstructionSteps(request, join(folder, 'scan.npz'));
    if (steps.simulate) await simulate(steps.simulate, hooks);
    return await reconstruct(steps.reconstruct, hooks);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
});
