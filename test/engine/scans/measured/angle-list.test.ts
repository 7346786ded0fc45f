import { describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { Random } from '../../../../engine/core/random.js';
import { parseAngleList } from '../../../../engine/scans/measured/angle-list.js';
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

  it.each([
    ['row numbers', '0 -1.5\n1 0\n2 22.5', undefined],
    ['a heading', 'frame,angle (deg)\n0,-1.5\n1,0\n2,22.5', 'degrees'],
    ['the angles first', 'thetaRad\tring current\tframe\n-1.5\t300.1\t1\n0\t300\t2\n22.5\t299\t3', 'radians'],
    ['semicolons and decimal commas', 'Nr;Zeit;Winkel [°]\n1;0,1;-1,5\n2;0,7;0\n3;0,9;22,5', 'degrees'],
    ['spaces and decimal commas', '1 -1,5\n2 0,0\n3 22,5', undefined],
    ['quoted decimal commas', '"n","angle"\n"1","-1,5"\n"2","0"\n"3","22,5"', undefined],
    ['a heading in a comment', '# time angle (rad) T\n5 -1.5 20\n7 0 21\n8 22.5 20', 'radians'],
    ['a line of units', 'time,rot_y\ns,deg\n5,-1.5\n7,0\n8,22.5', 'degrees'],
    ['settings above', 'Exposure,0.1\nEnergy,20\n\nfile,angle\na.tif,-1.5\nb.tif,0\nc.tif,22.5', undefined],
    ['the unnamed index of pandas', ',angle,x\n0,-1.5,3\n1,0,4\n2,22.5,6', undefined],
    [
      'times and empty cells',
      '2025-01-01 10:00:00,,-1.5\n2025-01-01 10:00:01,,0\n2025-01-01 10:00:02,,22.5',
      undefined,
    ],
    ['a unit on each line', '-1.5 deg\n0 deg\n22.5 deg', 'degrees'],
    ['a unit after a comma, over decimal commas', 'Angle, deg\n-1,5\n0,0\n22,5', 'degrees'],
  ])('finds the angles in a table with %s', (_, text, unit) => {
    expect(parse(text)).toMatchObject({ values: [-1.5, 0, 22.5], unit });
  });

  it('tells whole angles after row numbers from decimal commas by their steps', () => {
    const lines = (write) => Array.from({ length: 12 }, (_, index) => write(index)).join('\n');
    expect(parse(lines((index) => `${index},${2 * index}`)).values.at(-1)).toBe(22);
    expect(parse(lines((index) => (1.5 * index).toFixed(1).replace('.', ','))).values.at(-1)).toBe(16.5);
  });

  it('takes the column that is asked for, by number or heading', () => {
    const column = (text, wanted) => parseAngleList('angles.txt', Buffer.from(text), wanted).values;
    expect(column('0,0\n1,10\n2,20', '2')).toEqual([0, 10, 20]);
    expect(column('angle,Motor\n0,5\n1,7', 'motor')).toEqual([5, 7]);
    expect(() => column('angle,motor\n0,5\n1,7', '3')).toThrow('no single column "3"');
    expect(() => column('0.5\n1', '2')).toThrow('no columns');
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
    ['angle\n(1.5)\n0', /line 2: "\(1.5\)"/],
    ['0\n1e999', /line 2: "1e999"/],
    ['0\n1 2.5\n3', /line 2: there are several values/],
    ['frame,angle\n0,\n1,2.5\n2,5', /line 2: "" is not an angle/],
    ['frame,angle\n0,0\n1,x\n2,5\n3,7', /line 3: "x" is not an angle/],
    ['0.5 7\n1.5 9\n2.7 8', /several columns.*--angle-column: 1, 2/],
    ['0 100.2\n1 99.1\n2 100.7\n3 98', /several columns/],
    ['angle set;angle read\n0;0.1\n1;1.1', /1 \("angle set"\), 2/],
    ['0,0\n1,10\n2,20', /row number and an angle, or one angle with a decimal comma/],
    ['no angles here', /no line of numbers/],
  ])('refuses %j', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });
});

it.each(['angle (deg)\n0\n1.5e1\n30,\n"45"\n60°\n', 'n;angle;t\n1;0;5\n2;1,5;6\n3;"3";8\n'])(
  'ends in finite angles or a clear error, however %j is damaged',
  (text) => {
    const random = new Random(3);
    const original = Buffer.from(text);
    for (let trial = 0; trial < 2000; trial++) {
      try {
        expect(parseAngleList('angles.txt', damage(original, random)).values.every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    }
  },
);
