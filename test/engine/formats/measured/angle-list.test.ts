import { describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { Random } from '../../../../engine/core/random.js';
import { parseAngleList } from '../../../../engine/formats/measured/angle-list.js';
import { damage } from './damage.js';

const parse = (text, encoding = 'utf8') => parseAngleList('angles.txt', Buffer.from(text, encoding));

describe('parseAngleList', () => {
  it.each([
    ['a column', '-1.5\n0\n22.5\n'],
    ['numpy.savetxt', '# made today\n-1.500e+00\n0.000e+00\n2.250e+01\n'],
    ['a row', '-1.5, 0, 22.5'],
    ['a printed array', '[-1.5  0.\n 22.5]'],
    ['a spreadsheet', '\ufeffScan 7,\r\nangle,\r\n"-1.5",\r\n\r\n"0",\r\n"22.5",\r\n,\r\n'],
    ['decimal commas', '-1,5\n0\n22,5'],
    ['decimal commas in a row', '-1,5;0;22,5'],
    ['a typographic minus', '\u22121.5\r+0\r22.5\u00a0'],
    ['UTF-16', '\ufeff-1.5\r\n0\r\n22.5', 'utf16le'],
  ])('reads %s', (_, text, encoding) => {
    expect(parse(text, encoding)).toEqual({ values: [-1.5, 0, 22.5], unit: undefined });
  });

  it('takes the unit only from what the file says', () => {
    expect(parse('# theta (rad)\n0\n1').unit).toBe('radians');
    expect(parse('angle_deg\n0\n1').unit).toBe('degrees');
    expect(parse('0°\n1°', 'latin1').unit).toBe('degrees');
    expect(parse('radiograph angles\n0\n170').unit).toBeUndefined();
  });

  it.each([
    ['0\n1\nabc\n3', /line 3: "abc" is not an angle/],
    ['angle\nNaN\n1', /line 2: "NaN"/],
    ['0\n1e999', /line 2: "1e999"/],
    ['0 0.0\n1 2.5', /line 1: there are several columns/],
    ['0,0\n1,10\n2,20', /row number and an angle, or one angle with a decimal comma/],
    ['no angles here', /no line of numbers/],
  ])('refuses %j', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });
});

it('ends in finite angles or a clear error, however the text is damaged', () => {
  const random = new Random(3);
  const original = Buffer.from('angle (deg)\n0\n1.5e1\n30,\n"45"\n60°\n');
  for (let trial = 0; trial < 2000; trial++) {
    try {
      expect(parseAngleList('angles.txt', damage(original, random)).values.every(Number.isFinite)).toBe(true);
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
    }
  }
});
