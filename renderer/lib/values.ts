/** The options that a form holds. One that is absent is the engine's to choose. */
export type Value = string | number | boolean | undefined;
export type Values = Record<string, Value>;

export const changed = (values: Values, change: Values): Values =>
  Object.fromEntries(Object.entries({ ...values, ...change }).filter(([, value]) => value !== undefined));

export const only = (values: Record<string, unknown>, fields: readonly { name: string }[]) =>
  Object.fromEntries(Object.entries(values).filter(([name]) => fields.some((field) => field.name === name))) as Values;

/** For plain data whose keys are in the same order. */
export const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
