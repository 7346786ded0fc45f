import { expect, it } from 'vitest';
import * as engine from '../../../engine/index.js';
import { fieldsOf, flagsOf } from '../../../main/cli/flags.js';
import { tomaid } from '../../support/jobs.js';

it.each(['train', 'reconstruct', 'evaluate', 'sweep'])('lists each flag of %s once, under a heading', (command) => {
  const sections = tomaid([command, '--help'])
    .stdout.split('\n\n')
    .map((text) => ({ heading: text.split('\n')[0], flags: text.match(/(?<=^ {2}(-h, )?)--[\w-]+/gm) }))
    .filter(({ flags }) => flags);
  expect(sections[0].heading).toBe('What most people need:');
  expect(sections[0].flags.length).toBeLessThan(9);
  expect(sections.at(-1)).toEqual({ heading: 'Other options:', flags: ['--backend', '--threads', '--json', '--help'] });

  const plain = command === 'reconstruct' ? '--scan' : '--images';
  const all = flagsOf(fieldsOf(engine[command].options)).map(({ option }) => option.long);
  const listed = sections.flatMap(({ flags }) => flags);
  expect([...listed, plain].sort()).toEqual([...all, '--json', '--help'].sort());
});
