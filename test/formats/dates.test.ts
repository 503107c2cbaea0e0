import { expect, test } from 'vitest';
import { readDate } from '../../src/formats/table/dates.js';

test.each([
  '2030-02-01',
  '2030/2/1',
  '20300201',
  '01.02.2030',
  '1 Feb 2030',
  '01-Feb-30',
  'February 1st, 2030',
  'Fri, 01 Feb 2030 00:00:00 GMT',
  '47515',
  '1896134400',
  '2030-02-01T02:00:00.000+02:00',
  '2030-02-01 12:00 AM',
])('%s is 1 February 2030', (cell) =>
  expect(readDate(cell)).toEqual({ dmy: '2030-02-01T00:00:00Z', mdy: '2030-02-01T00:00:00Z' }),
);

test('slashes leave the order open, unless the numbers settle it', () => {
  expect(readDate('1/2/2030')).toEqual({ dmy: '2030-02-01T00:00:00Z', mdy: '2030-01-02T00:00:00Z' });
  expect(readDate('12/31/99 1:30 PM')).toEqual({ mdy: '1999-12-31T13:30:00Z' });
});

test.each(['2030-02-30', '2030-02', 'soon', '31/31/2030', '2030-02-01 25:00'])('%s is no date', (cell) =>
  expect(readDate(cell)).toEqual({}),
);
