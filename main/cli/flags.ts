/** A job's schema as command-line flags. Values are only read here: the job checks them. */
import { Option } from 'commander';
import { z } from 'zod';
import { flagOf } from '../../engine/core/errors.js';

interface Field {
  readonly type?: string | string[];
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: unknown[];
  readonly anyOf?: Field[];
  readonly properties?: Record<string, Field>;
}

export interface Flag {
  readonly option: Option;
  /** A switch's `--no-` form, which overrules a preset or a file of answers. The help leaves it out. */
  readonly negation?: Option;
  /** Where its value goes: an option's name, or a group's and then the option's. */
  readonly path: readonly string[];
}

export function fieldsOf(schema: z.ZodType): Record<string, Field> {
  return (z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }) as Field).properties ?? {};
}

/** A group's options are prefixed with its name: `scan.centre` is `--scan-centre`. */
export function flagsOf(fields: Record<string, Field>, group: readonly string[] = []): Flag[] {
  return Object.entries(fields).flatMap(([name, field]) => {
    const path = [...group, name];
    if (field.properties) return flagsOf(field.properties, path);
    const option = optionOf(flagOf(path.join('-')), field);
    const negation = option.isBoolean() ? new Option(`--no-${option.name()}`).hideHelp() : undefined;
    return { option, negation, path };
  });
}

function optionOf(flag: string, field: Field): Option {
  const description = [field.description, field.default !== undefined && `By default ${String(field.default)}.`]
    .filter(Boolean)
    .join(' ');
  const types = (field.anyOf ?? [field]).flatMap(({ type }) => type ?? []);
  if (types.includes('boolean')) return new Option(flag, description);
  if (types.includes('array')) return new Option(`${flag} <value...>`, description);
  const choices = field.enum?.join('|') ?? '';
  if (!types.includes('number') && !types.includes('integer'))
    return new Option(
      `${flag} <${choices && choices.length < 24 ? choices : 'value'}>`,
      choices.length < 24 ? description : `${description} One of ${field.enum?.join(', ')}.`,
    );
  // Text that is no number stays text, for the schema to accept (as in --weight auto) or to explain.
  const numberOrText = (text: string) => (text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text));
  return new Option(`${flag} <${types.length > 1 ? 'value' : 'n'}>`, description).argParser(numberOrText);
}

export function optionsFrom(flags: readonly Flag[], values: Record<string, unknown>): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const { option, path } of flags) {
    const value = values[option.attributeName()];
    if (value === undefined) continue;
    const [name, inner] = path;
    options[name] = inner ? { ...(options[name] as object), [inner]: value } : value;
  }
  return options;
}
