import type { Picture } from '../../main/protocol.js';
import { between, fullWindow, type GreyWindow, percentileWindow } from './picture.js';

interface Preset {
  readonly label: string;
  /** Undefined where the preset means nothing for the picture. */
  window(picture: Picture): GreyWindow | undefined;
}

function tissue(label: string, width: number, level: number): Preset {
  return { label, window: ({ units }) => (units === 'hu' ? { width, level } : undefined) };
}

export const presets = {
  auto: { label: 'Auto', window: (picture) => percentileWindow(picture, 0.001) },
  abdomen: tissue('Abdomen', 350, 40),
  lung: tissue('Lung', 1400, -500),
  bone: tissue('Bone', 1000, 400),
  unit: { label: '0 to 1', window: ({ units }) => (units === 'hu' ? undefined : between(0, 1)) },
  full: { label: 'Full range', window: fullWindow },
} as const satisfies Record<string, Preset>;

export type PresetName = keyof typeof presets;
