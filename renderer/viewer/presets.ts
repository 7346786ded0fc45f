import type { Picture } from '../../main/protocol.js';
import { between, type GreyWindow, percentileWindow } from './picture.js';

interface Preset {
  readonly label: string;
  /** Undefined where the preset means nothing for the picture. */
  window(picture: Picture): GreyWindow | undefined;
}

/** A window in Hounsfield units also fits a slice that was scaled to [0, 1], where we know how. */
function tissue(name: string, width: number, level: number): Preset {
  return {
    label: `${name} ${width}/${String(level).replace('-', '−')}`,
    window: ({ units, hounsfield }) => {
      if (units === 'hu') return { width, level };
      if (!hounsfield) return undefined;
      const span = hounsfield.atOne - hounsfield.atZero;
      return { width: width / span, level: (level - hounsfield.atZero) / span };
    },
  };
}

export const presets = {
  auto: { label: 'Auto window', window: (picture) => percentileWindow(picture, 0.001) },
  abdomen: tissue('Abdomen', 350, 40),
  lung: tissue('Lung', 1400, -500),
  bone: tissue('Bone', 1000, 400),
  unit: { label: '0 to 1', window: ({ units }) => (units === 'hu' ? undefined : between(0, 1)) },
  full: { label: 'Full range', window: (picture) => percentileWindow(picture, 0) },
} as const satisfies Record<string, Preset>;

export type PresetName = keyof typeof presets;
