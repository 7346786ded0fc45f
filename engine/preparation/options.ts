import { z } from 'zod';

export const stepModes = ['auto', 'on', 'off'] as const;
export type StepMode = (typeof stepModes)[number];

const step = (description: string) => z.enum(stepModes).describe(description);

/** With `auto` a step acts where the data show its trouble beyond doubt. With `on`, most act on slighter evidence. */
export const preparationOptions = z
  .object({
    prepare: z
      .enum(['auto', 'basic'])
      .describe(
        'With basic, only take the logarithm, fill dead bins and find the centre, and the steps that you name.',
      ),
    badFrames: step('Leave blank flats, lit darks and stray readings out of the mean flat and dark.'),
    emptyViews: step('Fill views that show nothing, as when the beam was lost, from the views beside them.'),
    deadBins: step('Fill bins that give no reading, or always the same one, from their neighbours.'),
    zingers: step('Replace single readings that are far brighter or darker than those around them.'),
    rings: step('Remove the stripes of bins that respond unevenly, which become rings in the image.'),
    airLevel: step("Subtract the level of the air at the detector's edges, where it is not 0 or drifts."),
    truncation: step('Extend the views of an object that is wider than the detector, and solve on a wider grid.'),
    wholeField: step('Widen the image to all that a full turn sees with an offset detector.'),
  })
  .partial();

export type PreparationOptions = z.output<typeof preparationOptions>;
export type StepName = Exclude<keyof PreparationOptions, 'prepare'>;
export type StepModes = Readonly<Record<StepName, StepMode>>;

/** In the order in which the steps are taken. */
export const stepTitles: Readonly<Record<StepName, string>> = {
  badFrames: 'Bad flats and darks',
  emptyViews: 'Empty views',
  deadBins: 'Dead bins',
  zingers: 'Zingers',
  rings: 'Rings',
  airLevel: 'Air level',
  truncation: 'Truncation',
  wholeField: 'Whole field',
};

export const stepNames = Object.keys(stepTitles) as StepName[];

/** Scans that are simulated, or corrected by their scanner, are not `raw`: they get only the steps that are named. */
export function stepModesOf(options: PreparationOptions, isRaw: boolean): StepModes {
  const isUsual = (name: StepName) => isRaw && (options.prepare !== 'basic' || name === 'deadBins');
  return Object.fromEntries(
    stepNames.map((name) => [name, options[name] ?? (isUsual(name) ? 'auto' : 'off')]),
  ) as StepModes;
}
