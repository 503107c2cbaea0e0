import { expect, test } from 'vitest';

const freshCopy = (name) => import(new URL(`../../build/core/sale-times.js?${name}`, import.meta.url).href);

test('a thread keeps apart the pages of two writers, and has one view of each', async () => {
  const [first, second, reader] = await Promise.all(['first', 'second', 'reader'].map(freshCopy));
  const [one, other] = [first.createSaleTimes(), second.createSaleTimes()];
  one.page[one.at] = 1;
  other.page[other.at] = 2;
  const views = [one, other].map((times) => reader.pageOf(structuredClone(times)));
  expect(views.map((page) => page[0])).toEqual([1, 2]);
  expect(reader.pageOf(structuredClone(one))).toBe(views[0]);
});
