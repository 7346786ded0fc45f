import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { findImages } from '../../../engine/images/images.js';
import { openNpy } from '../../../engine/formats/numpy/npy.js';
import { encodePng } from '../../../engine/formats/pictures/encode-png.js';
import { put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { hasPython, python } from '../../support/needs.js';
import { readAll } from '../../support/volumes.js';

const folder = scratchFolder();
const script = `
import os, sys, numpy as np, tifffile
from PIL import Image
os.chdir(sys.argv[1])
os.mkdir('pictures'); os.mkdir('expected')
random = np.random.default_rng(0)
y, x = np.mgrid[:75, :101]
colour = Image.fromarray(np.uint8(np.dstack([2 * x, 3 * y, x + y]) + random.integers(9, size=(75, 101, 3))))
deep = np.uint16(600 * x + y + random.integers(300, size=x.shape))
floats = np.float32(random.normal(size=(5, 75, 101)))

def pillow(name, image, **options):
    image.save('pictures/' + name, **options)
    read = Image.open('pictures/' + name)
    np.save('expected/' + name, deep / 65535 if '16' in name else np.array(read.convert('RGB')) @ [.299, .587, .114] / 255)

def tiff(name, values, expected, **options):
    tifffile.imwrite('pictures/' + name, values, **options)
    np.save('expected/' + name, expected)

for mode in '1 L LA P RGB RGBA'.split():
    pillow(mode + '.png', colour.convert(mode))
    pillow(mode + '.tif', colour.convert(mode))
pillow('few-colours.png', colour.quantize(4), bits=2)
pillow('16.png', Image.fromarray(deep))
pillow('grey.jpg', colour.convert('L'))
pillow('colour.jpg', colour, subsampling=0, progressive=True)
for method in 'tiff_lzw packbits tiff_adobe_deflate'.split():
    pillow(method + '.tif', colour, compression=method)
pillow('16-lzw-predictor.tif', Image.fromarray(deep), compression='tiff_lzw', tiffinfo={317: 2})
Image.fromarray(floats[0]).save('pictures/float-predictor.tif', compression='tiff_lzw', tiffinfo={317: 3})
np.save('expected/float-predictor.tif', floats[0])
tiff('big-endian.tif', deep, deep / 65535, byteorder='>', rowsperstrip=1)
tiff('big-endian-predictor.tif', deep, deep / 65535, byteorder='>', compression='zlib', predictor=True, rowsperstrip=16)
tiff('inverted.tif', deep, 1 - deep / 65535, photometric='miniswhite')
tiff('signed.tif', np.int16(floats * 99), np.int16(floats * 99))
tiff('tiled.tif', np.float64(floats), floats, tile=(32, 48), bigtiff=True, byteorder='>')
tiff('planes.tif', np.moveaxis(np.array(colour), 2, 0), np.array(colour) @ [.299, .587, .114] / 255, photometric='rgb', planarconfig='separate')
tiff('imagej.tif', floats, floats, imagej=True)
tiff('imagej-one-directory.tif', floats, floats, imagej=True, truncate=True, byteorder='>')
with tifffile.TiffWriter('mixed.tif') as file:
    file.write(deep); file.write(deep[1:])`;

describe.skipIf(!hasPython('PIL', 'tifffile'))('pictures from Pillow and tifffile', () => {
  beforeAll(() => void python(script, folder));

  it('read as they do there', async () => {
    const { series, setAside } = await findImages([join(folder, 'pictures')]);
    expect([series.length, setAside]).toEqual([readdirSync(join(folder, 'expected')).length, []]);
    for (const picture of series) {
      const name = picture.description;
      const expected = await readAll((await openNpy(join(folder, 'expected', `${name}.npy`))).slices());
      const read = await readAll(picture);
      expect([read.slices, read.rows, read.columns], name).toEqual([expected.slices, 75, 101]);
      const error = read.data.reduce((worst, value, i) => Math.max(worst, Math.abs(value - expected.data[i])), 0);
      // JPEG decoders round differently, and Pillow gives a TIFF's palette 256 times its levels, not 257.
      expect.soft(error, name).toBeLessThan(name.endsWith('.jpg') ? 3 / 255 : name === 'P.tif' ? 1 / 255 : 1e-6);
      expect(picture.units, name).toBe(expected.data.some((value) => value < 0) ? 'arbitrary' : 'grey');
    }
  });

  it('are set aside when cut short, or when their pages differ', async () => {
    for (const name of ['RGB.png', 'colour.jpg', 'RGB.tif', 'imagej.tif', 'imagej-one-directory.tif', 'tiff_lzw.tif']) {
      const whole = readFileSync(join(folder, 'pictures', name));
      const { setAside } = await findImages([put(join(folder, name), whole.subarray(0, 0.7 * whole.length))]);
      expect(setAside, name).toMatchObject([{ damaged: true, reason: expect.stringContaining('truncated') }]);
    }
    expect((await findImages([join(folder, 'mixed.tif')])).setAside[0].reason).toContain('75 × 101 of 16 bits and 74');
  });
});

describe('a PNG', () => {
  const png = (side) =>
    Buffer.from(encodePng({ width: side, height: side, channels: 1, data: new Uint8Array(side ** 2) }));

  it('that is too large is refused by its header', async () => {
    const bytes = png(2);
    bytes.writeUInt32BE(100_000, 16);
    expect((await findImages([put(join(folder, 'wide.png'), bytes)])).setAside[0].reason).toContain('past the limit');
  });

  it('is not unpacked past the size that its header gives', async () => {
    const path = put(join(folder, 'false.png'), Buffer.concat([png(2).subarray(0, 33), png(500).subarray(33)]));
    await expect(readAll((await findImages([path])).series[0])).rejects.toThrow('unpacks to more than');
  });
});
