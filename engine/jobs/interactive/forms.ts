/** The engine's lists and its jobs' options as plain data, from which the app builds its menus and forms. */
import { z } from 'zod';
import { ctPdOptions } from '../../scans/ct-pd/options.js';
import { outputFormats } from '../../images/output/outputs.js';
import { knownMethods } from '../../methods/methods.js';
import { preparationOptions, stepTitles } from '../../preparation/options.js';
import { describeMethod } from '../catalogue.js';
import { defineJob } from '../job.js';
import { methodOptions } from '../reconstruction/method.js';
import { bestFor } from '../reconstruction/subject.js';
import { simulationOptions } from '../simulation/options.js';
import { cropOptions, dataOptions, limitOptions, maidOptions, modelOptions } from '../training/options.js';
import { sizeOptions } from '../training/sizes.js';
import { listedModels } from './own-models.js';
import { measuredOptions } from './source.js';

export interface Field {
  readonly name: string;
  readonly description?: string;
  readonly type: 'number' | 'integer' | 'boolean' | 'text' | 'choice';
  readonly choices?: readonly string[];
  readonly default?: string | number | boolean;
  readonly minimum?: number;
  readonly maximum?: number;
}

/** Jobs fill their defaults in late, so that they can tell what was given. A plain one is named in the option's help. */
function statedDefault({ description, enum: choices }: z.core.JSONSchema.JSONSchema): string | number | undefined {
  const stated = description?.match(/By default ([\w.-]+?)(?:[;,]|\.$|\. )/)?.[1];
  if (stated === undefined || choices?.includes(stated)) return stated;
  return Number.isFinite(Number(stated)) ? Number(stated) : undefined;
}

function fieldOf(name: string, property: z.core.JSONSchema.JSONSchema): Field[] {
  const { description, type, minimum, maximum } = property;
  if (type === 'array' || type === 'object') return [];
  const common = { name, description, default: (property.default ?? statedDefault(property)) as Field['default'] };
  if (property.enum) return [{ ...common, type: 'choice', choices: property.enum.map(String) }];
  if (type === 'number' || type === 'integer') return [{ ...common, type, minimum, maximum }];
  return [{ ...common, type: type === 'boolean' ? type : 'text' }];
}

/** The options that take a single value. */
function formOf(schema: z.ZodType): Field[] {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties).flatMap(([name, property]) =>
    typeof property === 'object' ? fieldOf(name, property) : [],
  );
}

export const describeEngine = defineJob(z.object({}), async () => ({
  methods: knownMethods().map(describeMethod),
  bestFor,
  modelFiles: listedModels(),
  outputFormats,
  shell: process.platform === 'win32' ? ('powershell' as const) : ('posix' as const),
  stepTitles: stepTitles as Record<string, string>,
  forms: {
    simulation: formOf(simulationOptions),
    scan: formOf(measuredOptions),
    // These two are parts of `scan`.
    ctPd: formOf(ctPdOptions),
    preparation: formOf(preparationOptions.omit({ prepare: true })),
    draw: formOf(
      dataOptions.pick({ target: true, slices: true, validationSlices: true, upright: true, noiseModel: true }),
    ),
    model: formOf(modelOptions.omit({ model: true })).filter(({ name }) => !(name in sizeOptions.shape)),
    sizes: formOf(sizeOptions),
    limits: formOf(limitOptions),
    crops: formOf(cropOptions),
    maid: formOf(maidOptions),
    method: formOf(methodOptions.omit({ weight: true })),
  },
}));
