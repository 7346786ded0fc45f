/** Layouts in which a file says how it is to be read. Each is put as the options that a user would otherwise give. */
import { axisOrders, type ScanOptions } from '../scan-options.js';
import type { AngleList } from './angle-list.js';
import type { AngleUnit } from '../../formats/arrays/angle-names.js';
import { isNexusFrames, nexusField } from '../../formats/arrays/nexus.js';
import {
  type ArrayFile,
  findArray,
  namesIn,
  readVector,
  countOf,
  type StoredArray,
} from '../../formats/arrays/stored-array.js';

export interface Convention {
  readonly name: string;
  readonly options: ScanOptions;
  /** Whether an `image_key` may mark flats and darks among the views. */
  readonly hasImageKeys?: boolean;
  /** The unit of the file's own angles, where they state none. */
  angleUnit(list: AngleList): AngleUnit | undefined;
}

/** Degrees are the standards' default, but some beamlines write radians. */
const degreesIfLarge = ({ values }: AngleList): AngleUnit | undefined =>
  values.some((angle) => Math.abs(angle) > 4 * Math.PI) ? 'degrees' : undefined;

/** De Carlo et al., "Scientific data exchange", J Synchrotron Rad 21:1224, 2014. */
function dataExchange(file: ArrayFile, data: StoredArray): Convention | undefined {
  const group = /^(exchange\w*)\/data$/.exec(data.name)?.[1];
  if (!group) return undefined;
  const beside = (name: string): string | undefined => namesIn(file).find((it) => it === `${group}/${name}`);
  const names: Partial<Record<string, string>> = { theta: 'view', y: 'slice', x: 'bin' };
  const stated = data.attributes?.axes ?? (data.shape.length === 3 ? 'theta:y:x' : '');
  const order = String(stated.split(':').map((axis) => names[axis.trim()]));
  const flats = beside('data_white');
  return {
    name: 'Data Exchange',
    hasImageKeys: true,
    angleUnit: degreesIfLarge,
    options: {
      axes: axisOrders.find((known) => known === order),
      angles: beside('theta'),
      values: flats || data.attributes?.units === 'counts' ? 'intensities' : undefined,
      flats,
      darks: beside('data_dark'),
    },
  };
}

/** Könnecke et al., "The NeXus data format", J Appl Cryst 48:301, 2015. */
function nxTomo(file: ArrayFile, data: StoredArray): Convention | undefined {
  if (data.shape.length !== 3 || !isNexusFrames(file, data.name)) return undefined;
  const [angles, keys] = ['rotation_angle', 'image_key'].map((field) => nexusField(file, data.name, field));
  // Without keys it may be any file with these two names, and then its axes may be in any order.
  if (!keys && !file.arrays.some(({ name, shape }) => name === angles && countOf(shape) === data.shape[0]))
    return undefined;
  return {
    name: 'NXtomo',
    hasImageKeys: true,
    angleUnit: degreesIfLarge,
    options: {
      axes: 'view,slice,bin',
      angles,
      values: keys ? 'intensities' : undefined,
    },
  };
}

/** The struct of the Helsinki tomography data sets. A two-dimensional "cone" scan is the cone's central fan. */
async function helsinki(file: ArrayFile, data: StoredArray): Promise<Convention | undefined> {
  if (!/(^|\/)sinogram$/.test(data.name) || data.shape.length !== 2) return undefined;
  const parameter = (name: string): string => data.name.replace(/sinogram$/, `parameters/${name}`);
  const length = async (name: string): Promise<number | undefined> => {
    const array = findArray(file, parameter(name));
    const [value] =
      array && countOf(array.shape) === 1 ? await readVector(array) : [Number(file.texts?.get(parameter(name)))];
    return value > 0 && value < Infinity ? value : undefined;
  };
  const angles = findArray(file, parameter('angles'))?.name;
  const sourceDistance = await length('distanceSourceOrigin');
  if (!angles || !sourceDistance) return undefined;
  return {
    name: 'Helsinki',
    angleUnit: () => 'degrees',
    options: {
      axes: 'view,bin',
      angles,
      values: 'line-integrals',
      beam: 'fan',
      detector: 'flat',
      sourceDistance,
      detectorDistance: await length('distanceSourceDetector'),
      binSize: (await length('pixelSizePost')) ?? (await length('pixelSize')),
    },
  };
}

export async function conventionOf(file: ArrayFile, data: StoredArray): Promise<Convention | undefined> {
  return dataExchange(file, data) ?? nxTomo(file, data) ?? (await helsinki(file, data));
}

export const formatOf = ({ format }: ArrayFile, convention?: Convention): string =>
  convention ? `${format} (${convention.name})` : format;
