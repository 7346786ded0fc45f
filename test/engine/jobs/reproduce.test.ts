import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeReport } from '../../../engine/reports/report.js';
import { reproduce } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { listener } from '../../support/jobs.js';

const firstColumn = ({ tables }) => tables[0].rows.map(([name]) => name);

describe('reproduce --quick', () => {
  it('compares six CT methods, and carries on where it was stopped', async () => {
    const options = { experiment: 'ct', quick: true, out: scratchFolder() };
    const stop = new AbortController();
    const onEvent = (event) => event.type === 'saved' && event.regularizer.model === 'foe' && stop.abort();
    await expect(reproduce(options, { signal: stop.signal, onEvent })).rejects.toThrow();

    const hooks = listener();
    const result = await reproduce(options, hooks);
    expect(hooks.notes()).toContain('Carrying on with the run foe');
    expect(hooks.notes()).not.toContain('the run tv');
    expect(firstColumn(result)).toEqual(['FBP', 'TV', 'FoE', 'ICNN (ACR)', 'ICNN (bilevel)', 'LPD']);
    expect(readdirSync(join(options.out, 'figures'))).toEqual(
      expect.arrayContaining(['scores.tex', 'slice-icnn.png', 'filters-foe.png']),
    );
    await expect(reproduce({ ...options, seed: 1 })).rejects.toThrow(/other options/);
  });

  it('sets MAID against fixed settings from the same start, at three step sizes', async () => {
    const out = scratchFolder();
    const result = await reproduce({ experiment: 'tv', quick: true, out });
    expect(firstColumn(result).filter((name) => name.includes('α₀'))).toHaveLength(6);
    const curves = readFileSync(join(out, 'figures/loss.csv'), 'utf8').trim().split('\r\n').slice(1);
    const starts = new Map(curves.reverse().map((line) => line.split('",')));
    expect(starts.size).toBe(6);
    expect(new Set(starts.values()).size).toBe(1);
  });

  it('finds no bound below its error', async () => {
    const { tables } = await reproduce({ experiment: 'bound', quick: true, out: scratchFolder() });
    expect(tables[0].rows.map((row) => row[1])).toEqual(new Array(5).fill('0 of 32'));
  });
});

it('keeps text as text in a report', async () => {
  const out = scratchFolder();
  const table = { headings: ['<img onerror=x>'], rows: [['=1+1 & 5%']] };
  const page = await writeReport(out, {
    title: '<b>',
    introduction: [],
    parts: [{ name: 't', caption: '<i>', table }],
  });
  expect(readFileSync(page, 'utf8')).not.toMatch(/<img|<i>|<h1><b>/);
  expect(readFileSync(join(out, 'figures/t.csv'), 'utf8')).toContain("'=1+1");
  expect(readFileSync(join(out, 'figures/t.tex'), 'utf8')).toContain('\\& 5\\%');
});
