/** The tags of DICOM-CT-PD, by the names that messages and `--tags` use. */
import { tags } from '../../formats/dicom/tags.js';

export const fields = {
  'instance number': tags.instanceNumber,
  'matrix rows': tags.rows,
  'matrix columns': tags.columns,
  'rescale slope': tags.rescaleSlope,
  'rescale intercept': tags.rescaleIntercept,
  'channel pitch': 'x70291002',
  'row pitch': 'x70291006',
  'detector shape': 'x7029100b',
  'detector rows': tags.detectorRows,
  'detector channels': 'x70291011',
  'focal centre angle': tags.focalCentreAngle,
  'focal centre z': 'x70311002',
  'distance to the axis': 'x70311003',
  'distance to the detector': 'x70311031',
  'central element': 'x70311033',
  'spot angle': 'x7033100b',
  'spot z': 'x7033100c',
  'spot radius': 'x7033100d',
  'flying focal spot mode': 'x7033100e',
  'spectrum index': 'x70331063',
  'incident photons': 'x70331065',
  'scan type': 'x70371009',
  'logarithm flag': 'x70391009',
  'attenuation of water': 'x70411001',
  manufacturer: 'x00080070',
  'body part': 'x00180015',
} as const;

export type Field = keyof typeof fields;

/** The original download of the 2016 challenge keeps water elsewhere, and has the spot's z before its angle. */
export const fieldsOf2016: Readonly<Record<Field, string>> = {
  ...fields,
  'spot angle': fields['spot z'],
  'spot z': fields['spot angle'],
  'attenuation of water': 'x00180061',
};

/** In radians. No focal spot flies further sideways, and none that flies along z moves by fewer millimetres. */
export const LARGEST_SPOT_ANGLE = 0.02;
