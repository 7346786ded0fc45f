/** The engine's lists and its jobs' options as plain data, from which the app builds its menus and forms. */
import { z } from 'zod';
import { outputFormats } from '../../formats/outputs.js';
import { scanOptionsSchema } from '../../formats/scan-options.js';
import { knownMethods } from '../../methods/methods.js';
import { describeMethod } from '../catalogue.js';
import { defineJob } from '../job.js';
import { methodOptions } from '../reconstruction/method.js';
import { simulationOptions } from '../simulation/options.js';
import { cropOptions, dataOptions, limitOptions, maidOptions, modelOptions } from '../training/options.js';

export interface Field {
  readonly name: string;
  readonly description?: string;
  readonly type: 'number' | 'integer' | 'boolean' | 'text' | 'choice';
  readonly choices?: readonly string[];
  readonly default?: string | number | boolean;
  readonly minimum?: number;
  readonly maximum?: number;
}

function fieldOf(name: string, property: z.core.JSONSchema.JSONSchema): Field[] {
  const { description, type, minimum, maximum } = property;
  if (type === 'array' || type === 'object') return [];
  const common = { name, description, default: property.default as Field['default'] };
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
  outputFormats,
  forms: {
    simulation: formOf(simulationOptions),
    scan: formOf(scanOptionsSchema),
    draw: formOf(dataOptions.pick({ slices: true, validationSlices: true, upright: true, noiseModel: true })),
    model: formOf(modelOptions.omit({ model: true })),
    limits: formOf(limitOptions),
    crops: formOf(cropOptions),
    maid: formOf(maidOptions),
    method: formOf(methodOptions.omit({ weight: true })),
  },
}));
