import { probeTensorflow } from '../../engine/backend/tensorflow/probe.js';
import { available } from './needs.js';

export const hasTensorflow = async () =>
  available('TensorFlow (npm run setup:tensorflow)', (await probeTensorflow()).available);
