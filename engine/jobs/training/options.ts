/** The options of `train`. None has a default here: settings.ts works those out from the preset, the model and the data. */
import { z } from 'zod';
import { directionNames } from '../../bilevel/maid.js';
import { scanOptionsSchema } from '../../scans/scan-options.js';
import { solverNames } from '../../solvers/inner-solver.js';
import { subjectSchema } from '../../storage/regularizer-file.js';
import { answersOption } from '../answers.js';
import { computeOptions } from '../backends.js';
import { methods } from '../catalogue.js';
import { noiseModelOption } from '../noise.js';
import { methodOptions } from '../reconstruction/method.js';
import { simulationOptions } from '../simulation/options.js';
import { pathsOption, seriesOption } from '../simulation/slices.js';

import { sizeOptions } from './sizes.js';

const positive = z.number().positive();
const fraction = z.number().gt(0).lt(1);
const growth = z.number().min(1);

export const dataOptions = z
  .object({
    images: pathsOption.describe('Image files and folders, from which scans are simulated.'),
    series: seriesOption,
    slices: z
      .int()
      .min(1)
      .describe(
        'How many slices to draw for training. By default 25, 32 for denoising, and 16 to 64 for --target views.',
      ),
    validate: pathsOption.describe("Other patients' images, on which PSNR is followed. They never steer the training."),
    validateSeries: seriesOption,
    validationSlices: z.int().min(1).describe('How many slices to draw for validation. By default 4.'),
    allowOverlap: z.boolean().describe('Allow validation on a patient who is also used for training.'),
    upright: z
      .boolean()
      .describe(
        'Train on the slices as they lie. Otherwise they are turned and mirrored, so that no direction is favoured.',
      ),
    noiseModel: noiseModelOption,
    scans: pathsOption.describe('Train on these measured scans instead of on simulated ones.'),
    target: z
      .enum(['images', 'views'])
      .describe(
        'What a reconstruction is held against: true images (the default), or views of the --scans that it was not made from.',
      ),
    subject: subjectSchema.describe(
      'What the training images show. A guided regularizer then warns when it is used on something else.',
    ),
    references: pathsOption.describe(
      "The true images of each scan, in the same order. By default the scan's own truth, or else its FBP from all views.",
    ),
    keepViews: z.int().min(1).describe('Learn to reconstruct the scans from this many of their views.'),
    textbookFbp: methodOptions.shape.textbookFbp.unwrap(),
    answers: answersOption.unwrap(),
    scan: scanOptionsSchema.omit({ keepViews: true }).describe('How the measured scans are read.'),
  })
  .partial();

/** When to stop. With none given, the model's own limits apply. */
export const limitOptions = z
  .object({
    steps: z.int().min(0).describe('Stop after this many steps in all. For acr and lpd, epochs.'),
    minutes: positive.describe('Stop after this many minutes. Resuming gives as many again.'),
    budget: positive.describe('Stop at this many operator evaluations for each slice.'),
    minGain: z
      .number()
      .nonnegative()
      .describe('Stop when five steps together lower the loss by less than this share of it.'),
  })
  .partial();

export const modelOptions = z
  .object({
    model: z
      .union([z.enum(methods.map(({ name }) => name)), z.string().min(1)])
      .describe(
        `What to train: ${methods.map(({ name }) => name).join(', ')}, or the .js file of a model of your own. By default foe.`,
      ),
    preset: z
      .enum(['default', 'paper'])
      .describe(
        "The fastest settings, or the paper's: PDHG, the gradient direction, its constants and a random start.",
      ),
    start: z
      .string()
      .min(1)
      .describe('The first filters: designed, random, or a trained regularizer (a built-in name, a file or a run).'),
    ...sizeOptions.shape,
    gamma: positive.describe(
      'γ, the weight of the regularizer. By default in proportion to the noise: 2.5 for FoE in the paper’s experiment.',
    ),
    w: positive.describe('w, the width of the quadratic part of the activation ψ. By default 0.01.'),
    ridge: z
      .number()
      .nonnegative()
      .describe('μ_g, the weight of ½‖x‖². By default 1e-8. A large one makes the bounds certified.'),
    learningRate: positive.describe(
      "Adam's rate for acr (by default 2e-5) and its peak for lpd (1e-3). On crops, the peak step as a share of each array's first size.",
    ),
  })
  .partial();

/** The stage on small crops, which a guided model needs and any smooth one may have. */
export const cropOptions = z
  .object({
    cropSteps: z
      .int()
      .min(0)
      .describe(
        'How many steps to take on small crops, or on windows of the scans, before MAID. By default 576 for guided, 288 for --target views, and none for others.',
      ),
    crops: z.int().min(1).max(65_536).describe('How many crops to cut from the slices. By default up to 1,536.'),
    cropBalance: z
      .number()
      .min(0)
      .max(1)
      .describe(
        'How far faint crops are made to count like strong ones: 0 for by their loss, 1 for by their loss in dB.',
      ),
    noiseRange: growth.describe(
      'Scan the crops with up to this many times more or less noise, so that the model serves other doses.',
    ),
    viewRange: growth.describe('Scan the crops with up to this many times more or fewer views.'),
    zoomRange: growth.describe(
      'Magnify or reduce the crops by up to this factor, which blurs them a little. By default 1.25.',
    ),
  })
  .partial();

export const maidOptions = z
  .object({
    solver: z
      .enum(solverNames)
      .describe("The inner solver: lbfgs with conjugate gradients, or the paper's pdhg piggyback."),
    direction: z.enum(directionNames).describe("MAID's search direction: lbfgs, or the plain gradient."),
    fixed: z.boolean().describe('Keep α, ε and δ as they start and take every step: the non-adaptive comparison.'),
    iterations: z
      .int()
      .min(1)
      .describe('The plain piggyback: run every solve for this many iterations. It implies --fixed.'),
    warmup: z.int().min(0).describe('How many cheap steps to take on a few slices before all are used.'),
    warmupSlices: z.int().min(1).describe('How many slices the warm-up uses.'),
    alpha: positive.describe('α₀, the first step size. By default it moves the filters by 3%.'),
    epsilon: positive.describe(
      'ε₀, the first tolerance on each reconstruction. By default it resolves half a percent of the loss.',
    ),
    delta: positive.describe('δ₀, the first tolerance on each adjoint solution.'),
    rhoDown: fraction.describe('ρ̲: α is multiplied by this after a rejected trial.'),
    rhoUp: growth.describe('ρ̄: α is multiplied by this after a step.'),
    nuDown: fraction.describe('ν̲: ε is multiplied by this when it proves too loose.'),
    nuUp: growth.describe('ν̄: ε is multiplied by this after a step.'),
    deltaPower: z.number().min(0).max(1).describe('δ follows ε to this power.'),
    lambda: fraction.describe('λ: the share of the predicted decrease that a step must prove.'),
    backtracks: z
      .int()
      .min(1)
      .describe('How often α is cut before the hypergradient is computed anew, more accurately.'),
    whitening: z
      .number()
      .min(0)
      .max(4)
      .describe(
        'How strongly the steps of the filters favour high frequencies, to which the loss responds least. 0 for not at all.',
      ),
    outerStep: positive.describe("How large the steps of the ICNN's second layer are beside those of its first."),
    maxIterations: z.int().min(1).describe('The most iterations of one solve.'),
    batchSize: z.int().min(1).describe('How many slices are solved together. Fewer need less memory.'),
  })
  .partial();

export const trainOptions = z.object({
  ...dataOptions.shape,
  out: z.string().min(1).optional().describe("The run's folder, which must not exist yet."),
  resume: z.string().min(1).optional().describe("A run's folder, to carry on from its last step."),
  ...modelOptions.shape,
  ...limitOptions.shape,
  ...simulationOptions.shape,
  ...cropOptions.shape,
  ...maidOptions.shape,
  ...computeOptions.shape,
});

export type TrainOptions = z.infer<typeof trainOptions>;
