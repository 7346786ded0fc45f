import { z } from 'zod';

/** The options that only a folder of DICOM-CT-PD takes. */
export const ctPdOptions = z.object({
  z: z.coerce
    .string<string | number>()
    .trim()
    .min(1)
    .describe('DICOM-CT-PD: where the slices lie along the patient, in mm, as a list (-90,-75) or from:to:step.'),
  thickness: z
    .number()
    .positive()
    .describe('DICOM-CT-PD: the thickness of a slice in mm. By default their spacing, up to 3.'),
});
