/** A series that is written and read in moments. */
import { openScan } from '../../../../engine/scans/open-scan.js';
import { scratchFolder } from '../../../support/folders.js';
import { siemens, viewName, writeSeries } from './helical-scan.js';

export const small = {
  ...siemens,
  channels: 46,
  du: 4 * siemens.du,
  central: [23.8, 8.5],
  viewsPerTurn: 64,
  z: [60, 140],
};

export const write = (changes = {}, nameOf = viewName) =>
  writeSeries(scratchFolder(), { ...small, ...changes }, nameOf);

export const sliceOf = async (folder, options = {}) =>
  (await openScan(folder, { z: '-100', ...options })).measurements.read(0, 1);

export const sinogramOf = async (folder, options = {}) => (await sliceOf(folder, options)).data;
