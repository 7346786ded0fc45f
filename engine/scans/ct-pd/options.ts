import { z } from 'zod';

/** DICOM's codes: head or feet first, and supine, prone, or lying on the right or the left side. */
export const patientPositions = ['HFS', 'FFS', 'HFP', 'FFP', 'HFDR', 'FFDR', 'HFDL', 'FFDL'] as const;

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
  water: z.number().positive().describe("DICOM-CT-PD: the attenuation of water in 1/mm, in place of the files' own."),
  tags: z
    .string()
    .trim()
    .min(1)
    .describe(
      'DICOM-CT-PD: values for tags that the files lack or have wrong, such as row-pitch=1.09,detector-shape=FLAT.',
    ),
  patientPosition: z
    .enum(patientPositions)
    .describe("DICOM-CT-PD: how the patient lay, which settles left, front and z. By default the files' own."),
  zDirection: z
    .enum(['same', 'negated'])
    .describe(
      "DICOM-CT-PD: the patient's z against the files'. By default the same head first, and negated feet first.",
    ),
});
