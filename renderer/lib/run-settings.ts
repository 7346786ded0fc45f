/** The options that a run stored, as text. */
import { baseName, short } from './format.js';
import { choiceName } from './labels.js';

/** `text` is for a glance, and `full` tells any two values apart. */
export type RunSettings = Map<string, { text: string; full: string }>;

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.length > 3 ? `${value.length} of them` : value.map(textOf).join(', ');
  if (typeof value === 'number') return short(value);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return choiceName(baseName(String(value)));
}

/** How its scans are read is listed among the rest. */
export function settingsOf({ scan, ...options }: Record<string, unknown>): RunSettings {
  const set = Object.entries({ ...(scan as object), ...options }).filter(
    ([, value]) => [value ?? []].flat().length > 0,
  );
  return new Map(set.map(([name, value]) => [name, { text: textOf(value), full: [value].flat().join(', ') }]));
}

export function differingSettings(all: readonly RunSettings[]): string[] {
  const names = new Set(all.flatMap((settings) => [...settings.keys()]));
  return [...names].filter((name) => new Set(all.map((settings) => settings.get(name)?.full)).size > 1);
}
