/** Numbers and paths as the app shows them. */

export const count = (value: number) => Math.round(value).toLocaleString('en');

export const plural = (value: number, one: string, many = `${one}s`) => `${count(value)} ${value === 1 ? one : many}`;

export const capitalised = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** To so many significant digits, with an exponent only where the number is very small or large. */
export function short(value: number | undefined, digits = 4): string {
  if (value === undefined || !Number.isFinite(value)) return '–';
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  const rounded = size >= 10 ** digits && plain ? Math.round(value) : Number(value.toPrecision(digits));
  return (plain ? String(rounded) : rounded.toExponential().replace('+', '')).replaceAll('-', '−');
}

export const decibels = (value: number | undefined) => (value === undefined ? '–' : `${value.toFixed(2)} dB`);

export const percent = (share: number | undefined) => (share === undefined ? '–' : `${short(100 * share, 3)}%`);

/** A run's validation in a table, where runs with true images and without them share a column. */
export function validationOf({ validationPsnr, validationGain }: { validationPsnr?: number; validationGain?: number }) {
  if (validationGain === undefined) return decibels(validationPsnr);
  return validationGain > 0 ? `${percent(validationGain)} less misfit` : 'no gain';
}

export function duration(seconds: number): string {
  if (seconds < 89.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const foreseen = (seconds: number) => (seconds < 60 ? 'a minute or less' : `roughly ${duration(seconds)}`);

export const bytes = (value: number) =>
  value < 1e9 ? `${Math.ceil(value / 1e6)} MB` : `${(value / 1e9).toFixed(1)} GB`;

export const baseName = (path: string) => path.split(/[\\/]/).filter(Boolean).at(-1) ?? path;

export const stem = (path: string) => baseName(path).replace(/(?<=.)\.[^.]+$/, '');
